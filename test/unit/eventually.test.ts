import { expect, test, vi } from 'vitest';
import { eventually, unexpectedExits } from '../support/eventually.js';

test('waits out a missing property, but not a mistake in the code', async () => {
  const missing = new TypeError("Cannot read properties of undefined (reading 'a')");
  expect(await eventually(vi.fn().mockRejectedValueOnce(missing).mockResolvedValue(1))).toBe(1);
  for (const mistake of [new TypeError('run.stop is not a function'), new ReferenceError('run is not defined')]) {
    await expect(eventually(vi.fn().mockRejectedValueOnce(mistake).mockResolvedValue(1))).rejects.toBe(mistake);
  }
});

test('gives up once a worker has failed', async () => {
  const exit = new Error('A worker exited with 1');
  unexpectedExits.add(exit);
  await expect(eventually(() => false)).rejects.toBe(exit);
});
