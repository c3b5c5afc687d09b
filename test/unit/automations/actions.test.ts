import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { settleActions, takeActions } from '../../../src/features/automations/actions/action-queues.js';
import type {
  ActionBatch,
  ActionOptions,
  ActionResult,
  AutomationOptions,
} from '../../../src/features/automations/actions/types.js';
import {
  defineAutomation,
  dueAt,
  receive,
  report,
  setPaused,
  tick,
} from '../../../src/features/automations/automation.js';
import { LOOP_LIMIT } from '../../../src/features/automations/loops.js';
import { checkNoOldWorker } from '../../../src/features/automations/node/old-workers.js';
import { readAutomation } from '../../../src/features/automations/node/read-automation.js';
import { pendingRunBytes } from '../../../src/features/automations/pending-runs.js';
import { type AutomationState, initialAutomationState } from '../../../src/features/automations/state.js';
import { COLLECTION_BYTES, HELD_AT_MOST } from '../../../src/features/automations/triggers/machines/collecting.js';
import { MIB } from '../../../src/features/events/backlog-limits.js';
import type { SystemPoller } from '../../../src/platform/connection/system-workers.js';
import { formatProblem } from '../../../src/project/problems.js';
import { jsonBytes } from '../../../src/util/fit-json.js';
import { event, play, script, secondsOf, SEEDED, trigger } from '../events/support.js';
import { check } from '../project/helpers.js';

const ID = 'prefect.resource.id';
const DONE: ActionResult = { outcome: 'done' };
const NOTHING: ActionOptions = { type: 'do-nothing' };
const tell = (limit = 10): ActionOptions => ({
  type: 'send-notification',
  block: 'smtp/ops',
  rateLimit: { limit, perSeconds: 60 },
});

function define(state: AutomationState, actions: ActionOptions[], condition: AutomationOptions['trigger'] = {}) {
  const declared = readAutomation({ name: 'auto', trigger: condition, actions });
  defineAutomation(state, { ...declared, deployment: '', parameters: {}, jobVariables: {}, scheduleAfter: 0 }, 0);
  return state;
}

const automation = (actions: ActionOptions[], condition?: AutomationOptions['trigger']) =>
  define(initialAutomationState(), actions, condition);

/** Performs all that falls due from `from` to `until`, as the workflow would. Gives each attempt. */
function perform(state: AutomationState, from: number, until = from, answer = (_: ActionBatch): ActionResult => DONE) {
  const attempts = [];
  for (let now = Math.max(from, dueAt(state)); now <= until; now = Math.max(now, dueAt(state))) {
    tick(state, now);
    for (const taken of takeActions(state, now)) {
      const { index, pending } = taken.batch;
      attempts.push(...pending.map((item) => ({ ...item, index, now })));
      const results = pending.map(() => answer(taken.batch));
      settleActions(state, taken, results, now);
    }
  }
  return attempts;
}

describe('actions', () => {
  test('one that hangs or fails holds up no other, and the report shows it', () => {
    const state = automation([tell(), { type: 'pause-work-pool', workPool: 'p' }, NOTHING]);
    receive(state, script('a@0'), 0);
    const [, pause, nothing] = takeActions(state, 0);
    settleActions(state, pause!, [{ outcome: 'failed', error: 'no pool' }], 0);
    settleActions(state, nothing!, [DONE], 0);
    receive(state, script('a@0'), 0);
    expect(perform(state, 0).map(({ index }) => index)).toEqual([1, 2]);
    const { counts, firings } = report(state, 0)!;
    expect(counts).toMatchObject({ fired: 2, done: 3, failed: 1 });
    const { id } = nothing!.batch.pending[0]!;
    expect(firings.at(-1)).toMatchObject({ id, action: 'pause-work-pool p', outcome: 'failed', error: 'no pool' });
  });

  test('a burst is capped, and one later message counts the rest', () => {
    const state = automation([tell(3)]);
    receive(state, script('a@0 '.repeat(20)), 0);
    expect(perform(state, 0, 59_999).map(({ folded }) => folded)).toEqual([0, 0, 0]);
    expect(report(state, 1000)!.firings[0]).toMatchObject({ outcome: 'waiting', folded: 16 });
    expect(perform(state, 0, 1e9)).toMatchObject([{ now: 60_000, folded: 16 }]);
    expect(state.counts).toMatchObject({ fired: 20, done: 4, folded: 16 });
  });

  test('under any arrivals and outages the cap holds, the queue is short, and every firing is sent or counted', () => {
    const steps = fc.array(fc.record({ gap: fc.nat(40_000), events: fc.nat(8), isDown: fc.boolean() }));
    const property = fc.property(fc.integer({ min: 1, max: 5 }), steps, (limit, plan) => {
      let state = automation([tell(limit)]);
      let now = 0;
      const sent: { now: number; folded: number }[] = [];
      for (const { gap, events, isDown } of plan) {
        receive(state, script('a@0 '.repeat(events)), now);
        expect(state.queues![0]!.pending.length).toBeLessThanOrEqual(limit + 1);
        const attempts = perform(state, now, now + gap, () => (isDown ? { outcome: 'retrying', error: '' } : DONE));
        if (!isDown) sent.push(...attempts);
        now += gap;
        state = JSON.parse(JSON.stringify(state)) as AutomationState;
      }
      sent.push(...perform(state, now, 1e9));
      expect(sent.reduce((sum, { folded }) => sum + 1 + folded, 0)).toBe(state.counts.fired);
      expect(sent.slice(limit).filter((each, index) => each.now - sent[index]!.now < 60_000)).toEqual([]);
    });
    fc.assert(property, SEEDED);
  });

  test('Retry-After holds the whole queue, and the message keeps its id and its place', () => {
    const state = automation([tell()]);
    receive(state, script('a@0 b@0'), 0);
    const [first, ...early] = perform(state, 0, 89_999, () => ({
      outcome: 'retrying',
      error: '',
      retryAfterSeconds: 90,
    }));
    expect(early).toEqual([]);
    expect(perform(state, 0, 90_000)).toMatchObject([
      { id: first!.id, attempts: 2, now: 90_000 },
      { reason: 'b came' },
    ]);
  });

  test('an action has its last try after a day, or once its automation is deleted', () => {
    const state = automation([tell()]);
    const refuse = ({ pending }: ActionBatch): ActionResult => ({
      outcome: pending[0]!.isLastTry ? 'failed' : 'retrying',
      error: 'down',
    });
    receive(state, script('a@0'), 0);
    expect(perform(state, 0, 1e9, refuse).at(-1)!.now / 3_600_000).toBeCloseTo(24, 0);
    receive(state, script('a@0'), 1e9);
    defineAutomation(state, null, 1e9);
    expect(perform(state, 1e9, 2e9, refuse)).toHaveLength(1);
    expect(state.queues).toEqual([]);
  });

  test('each attempt knows whom the earlier ones reached, also after one that was lost', () => {
    const state = automation([tell()]);
    const lost: ActionResult = { outcome: 'retrying', error: '' };
    const answers: ActionResult[] = [{ ...lost, reached: ['a'] }, lost, DONE];
    receive(state, script('a@0'), 0);
    expect(perform(state, 0, 1e9, () => answers.shift()!).map(({ reached }) => reached)).toEqual([
      undefined,
      ['a'],
      ['a'],
    ]);
  });

  test('one with no rate limit folds nothing, and what waits for it counts in the backlog', () => {
    const state = automation([NOTHING]);
    const payload = { text: 'x'.repeat(MIB / 32) };
    receive(
      state,
      Array.from({ length: 100 }, () => event('a', 0, 'thing', { payload })),
      0,
    );
    expect(pendingRunBytes(state)).toBe(3 * MIB);
    expect(perform(state, 0)).toHaveLength(100);
    expect(pendingRunBytes(state)).toBe(0);
  });

  test('what is pending keeps the action that it fired under', () => {
    const state = automation([{ type: 'pause-work-pool', workPool: 'old' }]);
    receive(state, script('a@0'), 0);
    define(state, [{ type: 'pause-work-pool', workPool: 'new' }]);
    receive(state, script('a@0'), 0);
    expect(perform(state, 0).map(({ target }) => target)).toEqual(['old', 'new']);
    expect(state.queues).toHaveLength(1);
  });

  test('a target is inferred from the resource or a related one, and from each collected event', () => {
    const related = [{ [ID]: 'prefect.work-queue.pool/slow', 'prefect.resource.role': 'work-queue' }];
    const actions: ActionOptions[] = [{ type: 'cancel-flow-run' }, { type: 'pause-work-queue', source: 'inferred' }];
    const state = automation(actions, { collect: { maxEvents: 3 } });
    const runs = ['one', 'two', 'one'].map((id) => event('a', 0, `prefect.flow-run.${id}`, { related }));
    receive(state, runs, 0);
    expect(perform(state, 0).map(({ target, events }) => `${target} ${events.length}`)).toEqual([
      'one 2',
      'two 1',
      'pool/slow 3',
    ]);
  });

  test('a loop through the events of its own actions stops', () => {
    const state = automation([NOTHING, NOTHING]);
    receive(state, script('a@0'), 0);
    for (let done = perform(state, 0); done.length > 0; done = perform(state, 0)) {
      const echoes = done.map(({ causes }) => ({ ...event('prefect.automation.action.executed'), causes }));
      receive(state, echoes, 0);
    }
    expect(state.counts.done).toBe(2 * LOOP_LIMIT);
  });

  test('a run that keeps failing is retried ten times, while outside events may resume one without end', () => {
    const turns = (type: 'retry-flow-run' | 'resume-flow-run', name: string) => {
      const state = automation([{ type }]);
      receive(state, script(`${name}@0:prefect.flow-run.r `.repeat(15)), 0);
      return perform(state, 0).length;
    };
    expect(turns('retry-flow-run', 'prefect.flow-run.Failed')).toBe(LOOP_LIMIT);
    expect(turns('resume-flow-run', 'prefect.flow-run.Suspended')).toBe(LOOP_LIMIT);
    expect(turns('resume-flow-run', 'approved')).toBe(15);
  });
});

describe('a collecting trigger', () => {
  const sizes = (firings: { events: unknown[] }[]) => firings.map(({ events }) => events.length);

  test('fires after the quiet time, the longest wait or the count, for each value', () => {
    const collect = { quietSeconds: 10, maxWaitSeconds: 25, maxEvents: 5 };
    const events = script('a@0:x a@1:y a@2:z a@3:z a@4:z a@5:z a@6:z a@8:x a@16:x a@24:x a@26:x');
    const firings = play({ forEach: ID, collect }, events);
    expect(firings.map(({ labels }) => labels[ID])).toEqual(['z', 'y', 'x', 'x']);
    expect(secondsOf(firings)).toEqual([6, 11, 25, 36]);
    expect(sizes(firings)).toEqual([5, 1, 4, 1]);
  });

  test('gives each event to exactly one firing, however late it arrives', () => {
    const arrivals = fc.array(fc.record({ at: fc.nat(100), key: fc.nat(2), delay: fc.nat(30) }), { maxLength: 40 });
    const property = fc.property(arrivals, fc.integer({ min: 1, max: 6 }), (plan, maxEvents) => {
      const events = plan.map(({ at, key }) => event('a', at, `r${key}`));
      const collect = { quietSeconds: 7, maxWaitSeconds: 20, maxEvents };
      const firings = play({ forEach: ID, collect }, events, { delay: (index) => plan[index]!.delay });
      const ids = firings.flatMap((firing) => firing.events.map(({ id }) => id));
      expect(ids.sort()).toEqual(events.map(({ id }) => id).sort());
      expect(Math.max(0, ...sizes(firings))).toBeLessThanOrEqual(maxEvents);
    });
    fc.assert(property, SEEDED);
  });

  test.each([
    ['one value', 100, 100_000, () => 'thing'],
    ['large events of many values', 100, 100_000, String],
    ['very many values', 25_000, 0, String],
  ])('stays within its bounds and loses nothing with %s', (_, count, length, resourceOf) => {
    const state = automation([NOTHING], { forEach: ID, collect: { quietSeconds: 3600 } });
    const payload = { text: 'x'.repeat(length) };
    const events = Array.from({ length: count }, (_item, index) => event('a', 0, resourceOf(index), { payload }));
    receive(state, events, 0);
    tick(state, 0);
    const { pending } = state.queues![0]!;
    const held = count - pending.flatMap((firing) => firing.events).length;
    expect(held * jsonBytes(events[0])).toBeLessThanOrEqual(HELD_AT_MOST.bytes);
    expect(held).toBeLessThanOrEqual(HELD_AT_MOST.collections);
    setPaused(state, true, 0);
    expect(pending.flatMap((firing) => firing.events)).toHaveLength(count);
    expect(pending.filter((firing) => jsonBytes(firing.events) > COLLECTION_BYTES)).toEqual([]);
  });

  test("an outside event that is collected with a loop's is not stopped with them", () => {
    const state = automation([NOTHING], { collect: { maxEvents: 2 } });
    const looped = () => ({ ...event('a'), causes: [{ deployment: 'auto', firing: 'f', runs: LOOP_LIMIT }] });
    receive(state, [event('a'), looped(), looped(), looped()], 0);
    expect(sizes(perform(state, 0))).toEqual([2]);
    expect(state.counts.stopped).toBe(1);
  });

  test.each([
    [{ collect: {} }, /does not say when/],
    [{ collect: { maxEvents: 1001 } }, /1000 at most/],
    [{ collect: { quietSeconds: 0 } }, /more than 0/],
    [{ collect: { quietSecond: 1 } }, /Did you mean "quietSeconds"/],
    [{ collect: { maxEvents: 2 }, within: 5 }, /alone says when/],
    [{ type: 'sequence', triggers: [{ collect: { maxEvents: 2 } }] }, /A part cannot collect/],
  ])('is refused as %j', (options, message) => {
    expect(() => trigger(options as never)).toThrow(message);
  });
});

describe('declaring an automation', () => {
  const actionsOf = (...actions: object[]) => readAutomation({ name: 'a', trigger: {}, actions }, 'snake_case').actions;

  test("takes Prefect's keys", () => {
    expect(
      actionsOf(
        { type: 'pause-work-queue', source: 'selected', work_queue_id: 'pool/slow' },
        { type: 'send-notification', block_document_id: 'smtp/ops', body: '{{ flow_run|ui_url }}' },
      ),
    ).toMatchObject([{ workQueue: 'pool/slow' }, { block: 'smtp/ops', rateLimit: { limit: 10, perSeconds: 60 } }]);
  });

  test.each([
    [{ type: 'send-notificaton' }, /Did you mean "send-notification"/],
    [{ type: 'run-deployment' }, /deployment: It is required.*inferred/],
    [{ type: 'run-deployment', deployment: 'nightly' }, /FLOW\/DEPLOYMENT/],
    [{ type: 'pause-work-pool', source: 'inferred', work_pool: 'p' }, /inferred target has no name/],
    [{ type: 'send-notification', block: 'secret/hook' }, /slack-webhook, discord-webhook/],
    [{ type: 'call-webhook', block: 'https://hooks.example.com/s3cret' }, /^(?![^]*s3cret)[^]*TYPE\/NAME/],
    [{ type: 'send-notification', block: 'smtp/a', body: '{{ flow_run.nme }}' }, /Did you mean "name"/],
    [{ type: 'call-webhook', block: 'webhook/a', payload: '{"text": "{{ event.id }}"}' }, /tojson/],
    [{ type: 'call-webhook', block: 'webhook/a', rate_limit: { limit: 1 } }, /per_seconds: It is required/],
  ])('refuses the action %j', (action, message) => {
    expect(() => actionsOf(action)).toThrow(message);
  });

  test('is refused while a worker of 0.1.0 is live, and for no other poller', () => {
    const place = { name: '7@host', isOwn: false, isOnThisHost: false };
    const old: SystemPoller = { ...place, keyHints: [], isOnDemand: false, status: 'live' };
    const others: SystemPoller[] = [
      { ...old, name: '1@host', version: '0.2.0' },
      { ...old, name: '2@host', isOnDemand: true },
      { ...old, name: '3@host', status: 'silent' },
      { ...old, name: '4@host', status: 'ended' },
    ];
    expect(() => checkNoOldWorker(others, 'It')).not.toThrow();
    expect(() => checkNoOldWorker([...others, old], 'It')).toThrow(/^It needs .* the worker 7@host runs. Upgrade/);
  });

  test("a project's file has its problems put on their lines, and its own templates filled in", async () => {
    const lines = [
      'automations:',
      '  - name: 2024',
      '    trigger: { expect: a, collect: { max_events: "{{ $COUNT }}" } }',
      '    actions: { type: send-notification, block: smtp/ops, body: "{{ event.id }} {{ flow.name }}" }',
      '  - name: wrong',
      '    trigger: { expect: a }',
      '    actions:',
      '      - type: call-webhook',
      '        block: webhook/a',
      '        paylod: x',
    ];
    const { automations, errors, warnings } = await check(lines.join('\n'), { COUNT: '5' });
    expect([automations, warnings]).toEqual([['2024'], []]);
    expect(errors.map(formatProblem)).toEqual([expect.stringMatching(/:10: "paylod": .*Did you mean "payload"/)]);
  });
});
