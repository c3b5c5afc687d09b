import { entityType } from './entity-type.js';

export interface RegistryEntry<T = unknown> {
  key: string;
  value: T;
  /** Rises with every write to the registry, so a key that is deleted and made again never repeats one. */
  revision: number;
  /** ISO 8601. */
  created: string;
  updated: string;
}

export interface WriteCondition {
  /** Write only if the entry has this revision. 0 means only if there is no entry. */
  ifRevision?: number;
}

export const REGISTRY = entityType<{
  operations: {
    set(input: { key: string; value: unknown } & WriteCondition): RegistryEntry | null;
    delete(input: { key: string } & WriteCondition): boolean;
  };
  reads: {
    get(key: string): RegistryEntry | null;
    list(prefix: string): RegistryEntry[];
  };
  /** All entries while they are few, and `null` beyond that. */
  summary: { entries: RegistryEntry[] | null };
}>('tenuto-registry');
