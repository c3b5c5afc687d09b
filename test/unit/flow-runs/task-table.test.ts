import { expect, test } from 'vitest';
import { TaskTable } from '../../../src/features/flow-runs/task-table.js';

const batch = (...numbers: number[]) => ({
  idPrefix: 'run.',
  map: { first: 1, size: 3 },
  runs: numbers.map((number) => ({ number })),
});
const rows = (table: TaskTable) =>
  table.list().map(({ state, attempts, durationSeconds }) => [state.name, attempts, durationSeconds]);

test('an item that a batch gave back has not had an attempt', () => {
  const table = new TaskTable();
  const first = table.send('t', batch(1, 2), 0);
  table.begin(first, 10);
  expect(rows(table)).toEqual([
    ['Running', 1, undefined],
    ['Running', 1, undefined],
  ]);
  table.receive(first, [{ start: 20, ms: 500 }, null], 900);
  table.close(first, 900, false);
  expect(rows(table)).toEqual([
    ['Completed', 1, 0.5],
    ['Pending', 0, undefined],
  ]);
});

test("a retried item's duration spans its attempts", () => {
  const table = new TaskTable();
  const state = { type: 'SCHEDULED', name: 'AwaitingRetry', time: 100 } as const;
  const first = table.send('t', batch(1), 0);
  table.begin(first, 0);
  table.receive(first, [{ state, start: 0, ms: 100, waitSeconds: 2 }], 100);
  table.close(first, 100, false);
  const second = table.send('t', batch(1), 2100);
  table.begin(second, 2100);
  expect(rows(table)).toEqual([['Retrying', 2, undefined]]);
  table.receive(second, [{ start: 2100, ms: 400, runCount: 2 }], 2600);
  expect(rows(table)).toEqual([['Completed', 2, 2.5]]);
});

test('runs are in the order of their attempt and call, not of their sending', () => {
  const table = new TaskTable();
  table.send('t', { idPrefix: 'a.1.2-', runs: [{ number: 1 }] }, 0);
  table.send('t', { idPrefix: 'a.1.', runs: [{ number: 10 }, { number: 9 }] }, 0);
  expect(table.list().map(({ id }) => id)).toEqual(['a.1.9', 'a.1.10', 'a.1.2-1']);
});
