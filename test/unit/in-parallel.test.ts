import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { inParallel } from '../../src/util/in-parallel.js';

test('it keeps to its limit, reads little ahead, and starts nothing after a failure', async () => {
  const seen = { read: 0, started: 0, running: 0, mostRunning: 0 };
  async function* numbers(): AsyncGenerator<number> {
    for (; seen.read < 1000; seen.read++) yield seen.read;
  }
  const done = inParallel(numbers(), 3, async (number) => {
    seen.started++;
    seen.running++;
    seen.mostRunning = Math.max(seen.mostRunning, seen.running);
    await nextTurn();
    seen.running--;
    if (number === 10) throw new Error('ten');
  });
  await expect(done).rejects.toThrow('ten');
  expect(seen).toEqual({ read: 13, started: 13, running: 0, mostRunning: 3 });
});
