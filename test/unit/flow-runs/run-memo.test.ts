import { expect, test } from 'vitest';
import { runMemo } from '../../../src/core/runs/run-record.js';

test("a run's memo leaves out whole tags that do not fit, and keeps the rest of its record", () => {
  const fits = 'y'.repeat(15_000);
  const record = { version: 1, name: 'june', runCount: 1, states: [], tags: ['a', 'x'.repeat(3e6), fits, fits, 'b'] };
  expect(runMemo(record)).toEqual({ tenuto: { ...record, tags: ['a', fits, 'b'] } });
});
