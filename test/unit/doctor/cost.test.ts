import { afterEach, expect, test, vi } from 'vitest';
import { checkCost } from '../../../cli/doctor/check-cost.js';

afterEach(() => vi.unstubAllEnvs());

test.each(['shop.a1b2c.tmprl.cloud:7233', 'eu-west-1.aws.api.temporal.io:7233'])(
  '%s is told to be thrifty',
  (address) => {
    expect(checkCost({ address })).toMatchObject([{ status: 'warning', fix: expect.stringContaining('=thrifty') }]);
    vi.stubEnv('TENUTO_RECOVERY', 'thrifty');
    expect(checkCost({ address })).toMatchObject([{ status: 'ok' }]);
  },
);

test.each(['127.0.0.1:7233', 'tmprl.cloud.corp.test:7233'])('%s bills nothing', (address) => {
  expect(checkCost({ address })).toEqual([]);
});
