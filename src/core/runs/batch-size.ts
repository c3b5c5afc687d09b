/** Up to this many items of a map, or calls of a task, have one activity each. */
export const MAX_UNBATCHED = 100;

const MAX_BATCH = 2500;
const TARGET_MS = 2000;
const SLOW_ITEM_MS = 1000;
const TARGET_RESULT_BYTES = 4 * 1024 * 1024;

interface BatchSample {
  items: number;
  /** How long the whole batch took, and how long its items did on average. */
  ms: number;
  itemMs: number;
  resultBytes: number;
}

/** How many items to send together next, going by the latest batch. */
export function nextBatchSize({ items, ms, itemMs, resultBytes }: BatchSample): number {
  if (itemMs >= SLOW_ITEM_MS) return 1;
  const byTime = (items * TARGET_MS) / Math.max(ms, 1);
  const byBytes = (items * TARGET_RESULT_BYTES) / Math.max(resultBytes, 1);
  return Math.max(1, Math.floor(Math.min(byTime, byBytes, MAX_BATCH)));
}
