import { REGISTRY, type RegistryEntry, type WriteCondition } from '../../core/entities/registry-entity.js';
import type { Backend } from '../backend.js';
import { entityClient } from './entity.js';

export type { RegistryEntry };

/** A durable map from text to plain JSON. While it is small, reading it needs no worker. */
export interface Registry<T> {
  get(key: string): Promise<RegistryEntry<T> | undefined>;
  /** In key order. */
  list(prefix?: string): Promise<RegistryEntry<T>[]>;
  /** `undefined` when the condition does not hold. */
  set(key: string, value: T, condition?: WriteCondition): Promise<RegistryEntry<T> | undefined>;
  /** False when there is no such entry, or the condition does not hold. */
  delete(key: string, condition?: WriteCondition): Promise<boolean>;
  /** Replaces a value by `change` of it, and calls `change` again if another writer came between. */
  update(key: string, change: (old: T | undefined) => T | Promise<T>): Promise<RegistryEntry<T>>;
}

export function registryClient<T>(backend: Backend, name: string): Registry<T> {
  const entity = entityClient(backend, REGISTRY, name);

  /** `null` when there are too many for the summary. */
  async function entriesInSummary(): Promise<RegistryEntry[] | null> {
    const summary = await entity.summary();
    return summary ? summary.entries : [];
  }

  const registry: Registry<T> = {
    async get(key) {
      const entries = await entriesInSummary();
      const entry = entries ? entries.find((other) => other.key === key) : await entity.read('get', key);
      return (entry ?? undefined) as RegistryEntry<T> | undefined;
    },
    async list(prefix = '') {
      const entries = (await entriesInSummary()) ?? (await entity.read('list', prefix)) ?? [];
      return entries.filter(({ key }) => key.startsWith(prefix)) as RegistryEntry<T>[];
    },
    async set(key, value, { ifRevision } = {}) {
      return ((await entity.call('set', { key, value, ifRevision })) ?? undefined) as RegistryEntry<T> | undefined;
    },
    async delete(key, { ifRevision } = {}) {
      return (await registry.get(key)) !== undefined && entity.call('delete', { key, ifRevision });
    },
    async update(key, change) {
      for (;;) {
        const old = await registry.get(key);
        const entry = await registry.set(key, await change(old?.value), { ifRevision: old?.revision ?? 0 });
        if (entry) return entry;
      }
    },
  };
  return registry;
}
