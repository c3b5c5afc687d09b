import pLimit from 'p-limit';

/**
 * Does `work` for each item, `concurrency` at a time. Unlike p-limit's own `map`, it takes an async iterable, reads
 * it only as fast as the work goes, and starts no more work after a failure.
 */
export async function inParallel<T>(
  items: Iterable<T> | AsyncIterable<T>,
  concurrency: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const limit = pLimit(concurrency);
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];

  async function run(item: T, onStart: () => void): Promise<void> {
    onStart();
    try {
      if (failures.length === 0) await work(item);
    } catch (error) {
      failures.push(error);
    }
  }

  for await (const item of items) {
    await new Promise<void>((onStart) => {
      const done: Promise<void> = limit(run, item, onStart).then(() => void running.delete(done));
      running.add(done);
    });
    if (failures.length > 0) break;
  }
  await Promise.all(running);
  if (failures.length > 0) throw failures[0];
}
