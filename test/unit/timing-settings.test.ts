import { expect, test, vi } from 'vitest';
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
