import { afterEach, expect, test, vi } from 'vitest';
import { callWithRetry } from '../../src/platform/connection/call-with-retry.js';

afterEach(() => void vi.useRealTimers());

test('an outage is retried for ten minutes, unless the caller forbids it', async () => {
  vi.useFakeTimers();
  const outage = Object.assign(new Error('unavailable'), { code: 14, details: '', metadata: {} });
  const call = vi.fn(() => Promise.reject(outage));
  await expect(callWithRetry(call, () => false)).rejects.toBe(outage);
  expect(call).toHaveBeenCalledTimes(1);
  const start = Date.now();
  const outcome = callWithRetry(call).catch((error: unknown) => error);
  await vi.runAllTimersAsync();
  expect([await outcome, Date.now() - start]).toEqual([outage, 600_500]);
});

test('any other thrown value comes back as it is', async () => {
  await expect(callWithRetry(() => Promise.reject('text'))).rejects.toBe('text');
});
