import { expect, test } from 'vitest';
import { heartbeatIntervals } from '../../../activities/liveness/intervals.js';
import { ResultSizes } from '../../../activities/task/store-result.js';

test('heartbeat intervals shrink with the timeout, and do not grow with it', () => {
  const usual = heartbeatIntervals(8000);
  expect(usual).toMatchObject({ firstHeartbeatMs: 1000, heartbeatMs: 2000, checkpointMs: 400, blockedMs: 3000 });
  expect([heartbeatIntervals(60_000), heartbeatIntervals(undefined)]).toEqual([usual, usual]);
  expect(heartbeatIntervals(1000)).toMatchObject({ heartbeatMs: 250, checkpointMs: 250, blockedMs: 375 });
});

test("a response's size is exact, with each result stringified once", () => {
  let conversions = 0;
  const data = {
    toJSON() {
      conversions += 1;
      return { text: 'größe' };
    },
  };
  const response = { reports: [{ data: data as never, ms: 1 }, null, { data: null }, { ms: 2 }], bytes: 3 };
  const sizes = new ResultSizes();
  expect(sizes.of(response.reports[0]!)).toEqual({ characters: 16, bytes: 18 });
  const bytes = sizes.responseBytes(response);
  expect(conversions).toBe(1);
  expect(bytes).toBe(Buffer.byteLength(JSON.stringify(response)));
});
