import { describe, expect, test } from 'vitest';
import { Evaluation, startEvaluation } from '../../../src/features/automations/triggers/evaluation.js';
import { MAX_WINDOWS } from '../../../src/features/automations/triggers/machines/windows.js';
import type { TriggerOptions } from '../../../src/features/automations/triggers/types.js';
import { event, play, script, secondsOf, trigger } from '../events/support.js';

const ID = 'prefect.resource.id';
const on = (name: string) => ({ expect: name });
const watchdog = { posture: 'Proactive', after: 'a', expect: 'b', within: 10 } as const;
const abc = [on('a'), on('b'), on('c')];

test.each<[string, TriggerOptions, string, number[]]>([
  ['every event', on('a'), 'a@1 b@2 a@3 a@3', [1, 3, 3]],
  ['any event', {}, 'a@1 b@2', [1, 2]],
  ['a threshold with no window', { expect: 'a', threshold: 2 }, 'a@1 a@500 a@501 a@502', [500, 502]],
  ['a threshold too slowly', { expect: 'a', threshold: 2, within: 10 }, 'a@0 a@10 a@21', []],
  ['a window that slides', { expect: 'a', threshold: 3, within: 60 }, 'a@0 a@58 a@61 a@62', [62]],
  ['quiet for the rest of the window', { expect: 'a', within: 10 }, 'a@0 a@5 a@9 a@10 a@11', [0, 10]],
  ['each resource apart', { expect: 'a', threshold: 2, forEach: ID }, 'a@1:x a@2:y a@3:y a@4:x', [3, 4]],
  ['resources named like built-ins', { expect: 'a', threshold: 2, forEach: ID }, 'a@1:__proto__ a@2:constructor', []],
  ['after', { after: 'a', expect: 'b' }, 'b@1 a@2 b@3 b@4 a@5 b@600', [3, 600]],
  ['after, too late', { after: 'a', expect: 'b', within: 10 }, 'a@0 b@10', []],
  ['after, from the latest', { after: 'a', expect: 'b', within: 10 }, 'a@0 a@9 b@12', [12]],
  ['after and expect alike', { after: 'a', expect: 'a' }, 'a@1 a@2 a@3 a@4', [2, 4]],
  ['a missing event', watchdog, 'a@5', [15]],
  ['an event just in time', watchdog, 'a@5 b@14.999', []],
  ['an event just too late', watchdog, 'a@5 b@15', [15]],
  ['an event too early', watchdog, 'b@4 a@5', [15]],
  ['never armed', watchdog, 'b@4', []],
  ['armed twice', watchdog, 'a@0 a@5', [10]],
  ['too few events', { ...watchdog, threshold: 2 }, 'a@0 b@1', [10]],
  ['a watchdog for each', { ...watchdog, forEach: ID }, 'a@0:x a@1:y b@2:x', [11]],
  ['heartbeats that stop', { ...watchdog, expect: ['a', 'b'] }, 'a@0 a@8 a@16', [26]],
  ['heartbeats that end', { ...watchdog, expect: ['a', 'b'] }, 'a@0 a@8 b@16', []],
  ['window after window', { posture: 'Proactive', expect: 'a', within: 300 }, 'a@400', [300, 900]],
  ['windows from the first event of each', { posture: 'Proactive', within: 400, forEach: ID }, 'a@50:x', [850]],
  ['all', { type: 'compound', require: 'all', triggers: abc }, 'c@1 a@2 a@3 b@4 b@5', [4]],
  ['any', { type: 'compound', require: 'any', triggers: abc }, 'c@1 a@2 d@3', [1, 2]],
  ['two of three', { type: 'compound', require: 2, triggers: abc }, 'a@1 a@2 c@3 b@4', [3]],
  ['all within', { type: 'compound', require: 'all', within: 10, triggers: abc }, 'a@0 b@9 c@11 a@12', [12]],
  ['one event for two parts', { type: 'compound', require: 'any', triggers: [on('a'), on('*')] }, 'a@1', [1]],
  ['an absence among parts', { type: 'compound', require: 'all', triggers: [watchdog, on('c')] }, 'a@0 c@3', [10]],
  ['in order', { type: 'sequence', triggers: abc }, 'a@1 b@2 c@3 c@4', [3]],
  ['out of order', { type: 'sequence', triggers: abc }, 'b@1 a@2 c@3', []],
  ['in order, from a later start', { type: 'sequence', within: 10, triggers: abc }, 'a@0 b@1 a@8 b@9 c@15', [15]],
  ['in order, too slowly', { type: 'sequence', within: 10, triggers: abc }, 'a@0 b@1 a@8 c@15', []],
  ['the same step twice', { type: 'sequence', triggers: [on('a'), on('a')] }, 'a@1 a@2 a@3', [2]],
  ['an event after an absence', { type: 'sequence', triggers: [watchdog, on('c')] }, 'a@0 c@9 c@10.5', [10.5]],
  [
    'nested',
    { type: 'sequence', triggers: [on('d'), { type: 'compound', require: 'all', triggers: abc }] },
    'd@1 c@2 b@3 a@4',
    [4],
  ],
])('%s', (_, options, events, expected) => {
  expect(secondsOf(play(options, script(events)))).toEqual(expected);
});

test('a firing names its labels and the event of each part', () => {
  const events = script('b@1:x a@2:y');
  const [firing] = play({ type: 'compound', require: 'all', triggers: [on('a'), { ...on('b'), forEach: ID }] }, events);
  expect(firing).toMatchObject({ labels: { [ID]: 'x' }, events, eventId: events[1]!.id });
});

test('windows missed while no worker ran make one firing', () => {
  const definition = trigger({ posture: 'Proactive', expect: 'a', within: 10 });
  const evaluation = new Evaluation(definition, startEvaluation(definition, 0));
  expect(evaluation.tick(86_405_000)).toHaveLength(1);
  expect(evaluation.dueAt()).toBe(86_412_000);
});

test('the oldest counts make way when there are too many, and the status says so', () => {
  const definition = trigger({ threshold: 2, forEach: ID });
  const evaluation = new Evaluation(definition, startEvaluation(definition, 0));
  for (let i = 0; i <= MAX_WINDOWS; i++) evaluation.receive(event('a', 0, `r${i}`), 0);
  expect(evaluation.status(0).standing.at(-1)).toMatch(/200 counts were dropped/);
  expect(evaluation.receive(event('a', 0, `r${MAX_WINDOWS}`), 0)).toHaveLength(1);
  expect(evaluation.receive(event('a', 0, 'r0'), 0)).toHaveLength(0);
});

describe('metrics', () => {
  const runs = (text: string) => script(text.replace(/(^| )/g, '$1prefect.flow-run.'));
  const failing = { name: 'successes', operator: '<', threshold: 0.6, range: 100, firingFor: 0 } as const;
  const slow = { name: 'duration', operator: '>', threshold: 10, range: 100, firingFor: 0 } as const;

  test.each([
    ['no runs breach nothing', failing, 'Running@1', []],
    ['fires once for a breach', failing, 'Completed@1 Failed@2 Crashed@3', [2]],
    ['fires again after recovery', failing, 'Failed@1 Completed@2 Completed@2 Failed@2.5', [1, 2.5]],
    ['fires as a success leaves the range', failing, 'Completed@1 Completed@20 Failed@30', [101]],
    ['waits for the breach to last', { ...failing, firingFor: 30 }, 'Failed@1', [31]],
    ['lets a short breach pass', { ...failing, firingFor: 30 }, 'Failed@1 Completed@5 Completed@6', []],
    ['averages durations', slow, 'Running@0:x Running@1:y Completed@5:y Failed@18:x', [18]],
    ['stays under the average', slow, 'Running@0:x Running@1:y Completed@5:y Failed@16:x Completed@300:z', [105]],
  ])('%s', (_, metric, events, expected) => {
    expect(secondsOf(play({ type: 'metric', metric }, runs(events)))).toEqual(expected);
  });

  test('lateness is the time from when a run was due to its start', () => {
    const start = (at: number, due: number) =>
      event('prefect.flow-run.Running', at, 'x', {
        payload: { expected_start_time: new Date(due * 1000).toISOString() },
      });
    const events = [start(1, 1), event('prefect.flow-run.Running', 2), start(30, 0)];
    const firings = play({ type: 'metric', metric: { ...slow, name: 'lateness' } }, events);
    expect(firings).toMatchObject([{ at: 30_000, reason: 'lateness is 15 over 2 runs, which is > 10' }]);
  });
});
