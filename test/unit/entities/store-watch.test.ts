import { expect, onTestFinished, test, vi } from 'vitest';
import { unlessStoreIsDown } from '../../../src/platform/entities/store-watch.js';
import type { BlobStore } from '../../../src/platform/storage/blob-store.js';
import { StorageError } from '../../../src/platform/storage/errors.js';

test('a slow call waits while the store works, and is given up once it is down', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const put = vi.fn().mockResolvedValueOnce(undefined).mockRejectedValue(new StorageError('The disk is full.'));
  const call = vi.fn((_: AbortSignal) => new Promise<never>(() => {}));
  const blobs = { put } as unknown as BlobStore;
  const outcome = unlessStoreIsDown({ blobs }, 'tenuto-limiter', call).catch((error: unknown) => error);
  const [signal] = call.mock.calls[0]!;
  await vi.advanceTimersByTimeAsync(30_000);
  expect([put.mock.calls.length, signal.aborted]).toEqual([1, false]);
  await vi.advanceTimersByTimeAsync(30_000);
  expect(await outcome).toBeInstanceOf(StorageError);
  expect(String(await outcome)).toMatch(/tenuto-limiter does not answer.*The disk is full/);
  expect([signal.aborted, vi.getTimerCount()]).toEqual([true, 0]);
});
