import { expect, test } from 'vitest';
import {
  defineAutomation,
  dueAt,
  receive,
  report,
  setPaused,
  tick,
} from '../../../src/features/automations/automation.js';
import { LOOP_LIMIT } from '../../../src/features/automations/loops.js';
import { settleBatch, takeBatch } from '../../../src/features/automations/pending-runs.js';
import { type AutomationState, initialAutomationState } from '../../../src/features/automations/state.js';
import type { AutomationDefinition, StartResult } from '../../../src/features/automations/types.js';
import type { TriggerOptions } from '../../../src/features/automations/triggers/types.js';
import { event, script, trigger } from '../events/support.js';

const STARTED: StartResult = { outcome: 'started', flowRunId: 'run' };

function definition(options: TriggerOptions): AutomationDefinition {
  const { description, enabled, parameters, jobVariables, scheduleAfter, ...rest } = trigger(options);
  return { deployment: 'f/d', name: 't', description, enabled, parameters, jobVariables, scheduleAfter, trigger: rest };
}

function automation(options: TriggerOptions): AutomationState {
  const state = initialAutomationState();
  defineAutomation(state, definition(options), 0);
  return state;
}

test('an id counts once, also after a rollover', () => {
  const state = automation({ threshold: 2 });
  const first = event('a');
  receive(state, [first, first], 0);
  const next = JSON.parse(JSON.stringify(state)) as AutomationState;
  receive(next, [first], 0);
  expect(next.counts).toMatchObject({ events: 1, duplicates: 2, fired: 0 });
});

test('a redeploy keeps counts unless the condition changes, and owed runs keep their parameters', () => {
  const state = automation({ threshold: 2, parameters: { v: 1 } });
  receive(state, script('a@0 a@0 a@0'), 0);
  defineAutomation(state, definition({ threshold: 2, parameters: { v: 2 } }), 0);
  receive(state, script('a@0 a@0'), 0);
  defineAutomation(state, definition({ threshold: 2, expect: 'a' }), 0);
  receive(state, script('a@0'), 0);
  defineAutomation(state, null, 0);
  expect(takeBatch(state, 0).map(({ action }) => action.parameters)).toEqual([{ v: 1 }, { v: 2 }]);
});

test('a pause survives a redeploy, until `enabled` changes', () => {
  const state = automation({});
  const isPausedAfter = (enabled: boolean) => {
    defineAutomation(state, definition({ enabled, expect: 'a' }), 0);
    return report(state, 0)!.paused;
  };
  setPaused(state, true, 0);
  receive(state, script('a@0'), 0);
  expect(state.counts).toMatchObject({ ignoredWhilePaused: 1, fired: 0 });
  expect([true, false, true, false].map(isPausedAfter)).toEqual([true, true, false, true]);
});

test('a pause disarms, and loses no event that came before it', () => {
  const watchdog = { posture: 'Proactive', after: 'a', expect: 'b' } as const;
  const state = automation({ type: 'compound', require: 'any', triggers: [watchdog, { expect: 'c' }] });
  receive(state, script('a@0 c@1'), 1000);
  setPaused(state, true, 1000);
  setPaused(state, false, 2000);
  tick(state, 100_000);
  expect(report(state, 100_000)!.firings.map(({ reason }) => reason)).toEqual(['c came']);
});

test('a start that has to be tried again keeps its key and holds up no other', () => {
  const state = automation({});
  receive(state, script('a@0'), 0);
  const first = takeBatch(state, 0);
  settleBatch(state, first, [{ outcome: 'retrying', error: 'down' }], 0);
  receive(state, script('b@0'), 0);
  const second = takeBatch(state, 0);
  settleBatch(state, second, [STARTED], 0);
  expect(second.map(({ reason }) => reason)).toEqual(['b came']);
  expect(report(state, 0)!.firings).toMatchObject([{ outcome: 'retrying', error: 'down' }, STARTED]);
  expect(takeBatch(state, dueAt(state))).toEqual(first);
});

test('a failure stays visible under any number of later runs', () => {
  const state = automation({});
  for (let i = 0; i < 100; i++) {
    receive(state, script('a@0'), 0);
    settleBatch(state, takeBatch(state, 0), [i === 0 ? { outcome: 'failed', error: 'bad' } : STARTED], 0);
  }
  const { firings } = report(state, 0)!;
  expect([firings.length, firings.at(-1)!.error]).toEqual([21, 'bad']);
});

test.each([1, 3])('a loop whose runs emit %i events each stops at the limit for each outside event', (branches) => {
  const state = automation({});
  receive(state, script('a@0 a@0'), 0);
  for (let batch = takeBatch(state, 0); batch.length > 0; batch = takeBatch(state, 0)) {
    settleBatch(
      state,
      batch,
      batch.map(() => STARTED),
      0,
    );
    receive(
      state,
      batch.flatMap(({ causes }) => Array.from({ length: branches }, () => ({ ...event('a'), causes }))),
      0,
    );
  }
  expect(state.counts.started).toBe(2 * LOOP_LIMIT);
  expect(report(state, 0)!.firings).toContainEqual(expect.objectContaining({ outcome: 'stopped' }));
});

test("another deployment's run may set off any number of runs", () => {
  const state = automation({});
  const causes = [{ deployment: 'other/d', firing: 'one', runs: 1 }];
  receive(
    state,
    Array.from({ length: 50 }, () => ({ ...event('a'), causes })),
    0,
  );
  expect(state.owed).toHaveLength(50);
});
