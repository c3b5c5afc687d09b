import { REGISTRY, type RegistryEntry } from '../../src/core/entities/registry-entity.js';
import { defineEntity, isWorthSummarizing } from './entity.js';

interface RegistryState {
  revision: number;
  /** In key order. A list, since any text can be a key, `__proto__` included. */
  entries: RegistryEntry[];
}

const find = ({ entries }: RegistryState, key: string) => entries.find((entry) => entry.key === key);

export const registryWorkflow = defineEntity(REGISTRY, {
  initial: (): RegistryState => ({ revision: 0, entries: [] }),
  operations: {
    set(state, { key, value, ifRevision }) {
      const old = find(state, key);
      if (ifRevision !== undefined && ifRevision !== (old?.revision ?? 0)) return null;
      const now = new Date().toISOString();
      state.revision++;
      const entry = { key, value, revision: state.revision, created: old?.created ?? now, updated: now };
      const place = state.entries.findIndex((other) => other.key >= key);
      state.entries.splice(place < 0 ? state.entries.length : place, old ? 1 : 0, entry);
      return entry;
    },
    delete(state, { key, ifRevision }) {
      const old = find(state, key);
      if (!old || (ifRevision !== undefined && ifRevision !== old.revision)) return false;
      state.entries.splice(state.entries.indexOf(old), 1);
      return true;
    },
  },
  reads: {
    get: (state, key) => find(state, key) ?? null,
    list: (state, prefix) => state.entries.filter(({ key }) => key.startsWith(prefix)),
  },
  summary: ({ entries }) => ({ entries: isWorthSummarizing(entries) ? entries : null }),
  summaryWhenLarge: { entries: null },
  recovery: {
    merge(state, replaced) {
      const own = new Set(state.entries.map(({ key }) => key));
      const lacking = replaced.entries.filter(({ key }) => !own.has(key));
      state.entries = [...state.entries, ...lacking].sort((a, b) => (a.key < b.key ? -1 : 1));
      state.revision += replaced.revision;
    },
  },
});
