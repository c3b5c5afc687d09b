import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { z } from 'zod';
import type { PauseRecord } from '../../../src/core/runs/run-record.js';
import { State } from '../../../src/core/states/state.js';
import { Alarms } from '../../../workflows/engine/alarms.js';
import { Journal } from '../../../workflows/engine/journal.js';
import { Pauses, type SavedPauses } from '../../../workflows/flow/pauses.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

interface Options {
  saved?: SavedPauses;
  directUse?: string;
  /** As a rule of the user's might. */
  refusesPauses?: boolean;
}

function setUp({ saved, directUse, refusesPauses }: Options = {}) {
  const journal = new Journal();
  const alarms = new Alarms(() => undefined);
  const run = { id: 'run', state: new State('RUNNING'), pause: undefined as PauseRecord | undefined };
  const entered: string[] = [];
  const stops: State[] = [];
  const pauses = new Pauses(
    {
      engine: { journal, alarms, wake: () => undefined },
      run,
      directUse: () => directUse,
      async enter(state) {
        if (refusesPauses && state.isPaused()) return;
        run.state = state;
        entered.push(state.name);
      },
      stop: (state) => stops.push(state),
      warnOnce: () => undefined,
    },
    saved && structuredClone(saved),
  );

  /** What the engine does after each event, `ms` later. Returns the resumes that came early. */
  function idle(ms = 0) {
    vi.setSystemTime(Date.now() + ms);
    for (let turn = journal.nextTurn(); turn; turn = journal.nextTurn()) journal.take(turn);
    alarms.ringDue();
    return pauses.onIdle();
  }
  return { pauses, run, entered, stops, idle };
}

test('a pause stays open until a resume has the right key and valid input', async () => {
  const { pauses, run, entered, idle } = setUp();
  await expect(pauses.resume({})).rejects.toThrow('is not paused: it is in state Running');
  const input = pauses.fromFlow({ key: 'approve' }, z.object({ count: z.number(), note: z.string().default('none') }));
  expect([pauses.isOpening, entered]).toEqual([true, []]);
  idle();
  expect([pauses.isOpening, pauses.holdsWork, run.pause?.key]).toEqual([false, false, 'approve']);
  await expect(pauses.resume({ key: 'other' })).rejects.toThrow('paused at the key "approve", not "other"');
  await expect(pauses.resume({ input: { count: 'many' } })).rejects.toThrow('The run stays paused');
  expect(entered).toEqual(['Paused']);
  await pauses.resume({ key: 'approve', input: { count: 2 } });
  idle();
  expect([await input, entered, run.pause]).toEqual([{ count: 2, note: 'none' }, ['Paused', 'Running'], undefined]);
});

test('pauses open one at a time, and a key pauses only once', async () => {
  const { pauses, run, idle } = setUp();
  for (const key of ['a', undefined, 'a']) void pauses.fromFlow({ key }, undefined);
  const opened: string[] = [];
  for (idle(); run.pause; idle()) {
    opened.push(run.pause.key);
    await pauses.resume({});
  }
  expect(opened).toEqual(['a', 'pause-2']);
});

test.each([
  [undefined, 3_600_000],
  [5, 5000],
])('a pause with timeoutSeconds %s fails the run after %i ms', (timeoutSeconds, ms) => {
  const { pauses, stops, idle } = setUp();
  void pauses.fromFlow({ timeoutSeconds }, undefined);
  idle();
  idle(ms - 1);
  expect(stops).toEqual([]);
  idle(1);
  expect(stops).toMatchObject([{ type: 'FAILED', data: { name: 'TimeoutError' } }]);
});

test('neither a resumed pause nor one without a timeout fails the run', async () => {
  const { pauses, run, stops, idle } = setUp();
  void pauses.fromFlow({ timeoutSeconds: 5 }, undefined);
  void pauses.fromFlow({ timeoutSeconds: null }, undefined);
  idle();
  await pauses.resume({});
  idle();
  idle(1e10);
  expect([stops, run.pause?.key]).toEqual([[], 'pause-2']);
});

test('a pause from outside holds tasks back, survives a rollover, and ignores repeats', async () => {
  const first = setUp();
  first.pauses.fromOutside({ key: 'ops' });
  first.pauses.fromOutside({ key: 'while-another-waits' });
  const { pauses, run, idle } = setUp({ saved: first.pauses.save() });
  idle();
  expect([pauses.holdsWork, run.pause?.key]).toEqual([true, 'ops']);
  await pauses.resume({});
  pauses.fromOutside({ key: 'ops' });
  idle();
  expect([pauses.holdsWork, run.pause]).toEqual([false, undefined]);
});

test('a suspension opens in the next execution, which gets the resumes that came early', () => {
  const first = setUp();
  void first.pauses.fromFlow({ suspend: true }, undefined);
  expect(first.pauses.holdsWork).toBe(false);
  first.pauses.keepForOpening({ input: 1 });
  expect(first.idle()).toEqual([]);
  expect([first.pauses.draining?.key, first.pauses.holdsWork, first.entered]).toEqual(['pause-1', true, []]);

  const { pauses, entered, idle } = setUp({ saved: first.pauses.save() });
  void pauses.fromFlow({ suspend: true }, undefined);
  expect(idle()).toEqual([{ input: 1 }]);
  expect([pauses.draining, pauses.holdsWork, entered]).toEqual([undefined, true, ['Suspended']]);
});

test('a flow that has used Temporal directly cannot suspend itself, and is suspended from outside in place', () => {
  const { pauses, entered, idle } = setUp({ directUse: 'a timer' });
  expect(() => pauses.fromFlow({ suspend: true }, undefined)).toThrow('used Temporal directly (a timer)');
  pauses.fromOutside({ suspend: true });
  idle();
  expect([pauses.draining, entered]).toEqual([undefined, ['Suspended']]);
});

test('a pause that a rule refuses lets the flow go on', async () => {
  const { pauses, run, stops, idle } = setUp({ refusesPauses: true });
  const resumed = pauses.fromFlow({}, undefined);
  idle();
  await new Promise(setImmediate);
  expect([run.pause, stops]).toEqual([undefined, []]);
  idle();
  await expect(resumed).resolves.toBeUndefined();
});
