import { expect, test } from 'vitest';
import { estimateLength } from '../../../src/core/runs/journal-parts.js';
import { Journal } from '../../../workflows/engine/journal.js';
import { GrowthWarning } from '../../../workflows/flow/growth-warning.js';

interface Round {
  runs?: number;
  result?: string;
}

/** Gives the rounds, counted from 1, after which the flow was warned. */
function warnedAt(rounds: Round[], earlierLength?: number, hasWarned?: boolean): number[] {
  const journal = new Journal();
  const counts = { total: 0, ended: 0 };
  const warned: number[] = [];
  function warn(message: string): void {
    expect(message).toContain('call restartFlowRun()');
    warned.push(journal.turnCount);
  }
  const warning = new GrowthWarning({ journal, scope: { counts } as never }, warn, earlierLength, hasWarned);
  for (const { runs = 1, result = '' } of rounds) {
    counts.total += runs;
    journal.finish(journal.call('call', () => undefined).key, result);
    journal.take(journal.nextTurn()!);
    warning.onIdle();
  }
  expect(warning.save().hasWarnedOfGrowth ?? false).toBe(hasWarned ?? warned.length > 0);
  return warned;
}

const times = (length: number, round: Round): Round[] => Array(length).fill(round);

test('a flow that goes on is warned once, well before each limit', () => {
  expect(warnedAt(times(30_000, { runs: 0 }))).toEqual([25_000]);
  expect(warnedAt(times(50, { runs: 5000 }))).toEqual([20]);
  const result = 'x'.repeat(2 ** 20);
  expect(warnedAt(times(250, { result }))).toEqual([103]);
  expect(warnedAt(times(250, { result }), 50 * 2 ** 20)).toEqual([53]);
  expect(warnedAt(times(250, { result }), 0, true)).toEqual([]);
});

test('a flow of a few large steps is not', () => {
  expect(warnedAt([{ runs: 240_000 }, ...times(500, { runs: 0 }), ...times(3, {})])).toEqual([]);
});

test("a journal's length is estimated closely enough", () => {
  const turn = [
    1.8e12,
    [['task "load" [1]#0', { data: { rows: ['a', 'bc', 7.5], isLast: false }, start: 1.8e12, ms: 2 }]],
  ];
  expect(estimateLength(turn) / JSON.stringify(turn).length).toBeCloseTo(1, 0);
});
