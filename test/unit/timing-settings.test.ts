import { expect, test, vi } from 'vitest';
import { heartbeatIntervals } from '../../activities/liveness/intervals.js';
import { leaseMs } from '../../src/features/limits/node/lease.js';
import { graceSeconds, heartbeatTimeoutSeconds } from '../../src/platform/timing-settings.js';

test.each([
  ['TENUTO_GRACE_SECONDS', 30, graceSeconds],
  ['TENUTO_HEARTBEAT_TIMEOUT_SECONDS', 8, heartbeatTimeoutSeconds],
])('%s is %d unless it is set', (name, byDefault, read) => {
  vi.stubEnv(name, undefined);
  expect(read()).toBe(byDefault);
  vi.stubEnv(name, '2');
  expect(read()).toBe(2);
});

test('TENUTO_RECOVERY=thrifty spaces heartbeats and renewals fifteenfold, unless a finer setting is given', () => {
  const pace = () => [heartbeatIntervals(heartbeatTimeoutSeconds() * 1000).heartbeatMs, leaseMs()];
  vi.stubEnv('TENUTO_HEARTBEAT_TIMEOUT_SECONDS', undefined);
  vi.stubEnv('TENUTO_LEASE_SECONDS', undefined);
  vi.stubEnv('TENUTO_RECOVERY', undefined);
  expect(pace()).toEqual([2000, 24_000]);
  vi.stubEnv('TENUTO_RECOVERY', 'thrifty');
  expect(pace()).toEqual([30_000, 360_000]);
  // A run that a fast worker prepared has the short timeout.
  expect(heartbeatIntervals(8000).heartbeatMs).toBe(2000);
  vi.stubEnv('TENUTO_HEARTBEAT_TIMEOUT_SECONDS', '40');
  vi.stubEnv('TENUTO_LEASE_SECONDS', '60');
  expect(pace()).toEqual([10_000, 60_000]);
  vi.stubEnv('TENUTO_RECOVERY', 'cheap');
  expect(pace).toThrow('Set it to fast or thrifty');
});
