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
  let reads = 0;
  const data = {
    get text() {
      reads += 1;
      return 'größe';
    },
  };
  const response = { reports: [{ data, ms: 1 }, null, { data: null }, { ms: 2 }], bytes: 3 };
  const sizes = new ResultSizes();
  expect(sizes.of(response.reports[0]!)).toEqual({ characters: 16, bytes: 18 });
  const bytes = sizes.responseBytes(response);
  expect(reads).toBe(1);
  expect(bytes).toBe(Buffer.byteLength(JSON.stringify(response)));
});
