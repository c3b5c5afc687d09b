import { processWide } from '../util/process-wide.js';

const counts = processWide('dropped', () => new Map<string, number>());

/** `kind` names the entries in the plural, as in "log lines". */
export function countDropped(kind: string, entries: number): void {
  counts.set(kind, (counts.get(kind) ?? 0) + entries);
}

/** What this process has dropped since it started, by kind. */
export const droppedCounts = (): Record<string, number> => Object.fromEntries(counts);
