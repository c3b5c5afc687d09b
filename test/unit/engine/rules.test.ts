import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { preventTransitionsFromTerminalStates, waitForScheduledTime } from '../../../src/core/rules/core-rules.js';
import {
  coreFlowPolicy,
  coreTaskPolicy,
  defineRule,
  defineTransform,
  orchestrate,
  Pending,
  Running,
  Scheduled,
} from '../../../src/core/rules/index.js';
import { propose } from '../../../src/core/rules/propose.js';
import { Completed, Failed } from '../../../src/core/states/factories.js';

const runIn = (state) => ({ id: 'id', name: 'name', tags: [], runCount: 0, state });

const ACTIONS = {
  pass: () => undefined,
  rename: ({ rename }) => rename('Renamed'),
  reject: ({ reject }) => reject(Failed(), 'rejected'),
  delay: ({ delay }) => delay(5, 'delayed'),
  abort: ({ abort }) => abort('aborted'),
  throw: () => Promise.reject(new Error('thrown')),
};

function tracing(calls: string[], name: string, action = 'pass', more = {}) {
  return defineRule({
    name,
    before: (transition) => {
      calls.push(`before ${name}`);
      return ACTIONS[action](transition);
    },
    after: () => calls.push(`after ${name}`),
    cleanup: () => calls.push(`cleanup ${name}`),
    ...more,
  });
}

describe('a transition', () => {
  test.each([
    ['pass', 'ACCEPT', 'Running', 'before a,before b,before c,after c,after b,after a'],
    ['rename', 'ACCEPT', 'Renamed', 'before a,before b,before c,after c,after b,after a'],
    ['reject', 'REJECT', 'Failed', 'before a,before b,after b,cleanup a'],
    ['delay', 'WAIT', 'Pending', 'before a,before b,after b,cleanup a'],
    ['abort', 'ABORT', 'Pending', 'before a,before b,after b,cleanup a'],
  ])('whose middle rule does %s is %s', async (action, status, name, trace) => {
    const [calls, run] = [[], runIn(Pending())];
    const result = await orchestrate(run, Running(), [
      tracing(calls, 'a'),
      tracing(calls, 'b', action),
      tracing(calls, 'c'),
    ]);
    expect([result.status, run.state.name, calls.join()]).toEqual([status, name, trace]);
    expect(result.delaySeconds).toBe(action === 'delay' ? 5 : undefined);
  });

  test('runs only the rules that cover both of its states', async () => {
    const calls = [];
    const covers = [{ from: [null], to: ['PENDING'] }, { from: ['RUNNING'] }, { to: ['RUNNING'] }];
    await orchestrate(
      runIn(undefined),
      Pending(),
      covers.map((states, index) => tracing(calls, `r${index}`, 'pass', states)),
    );
    expect(calls).toEqual(['before r0', 'after r0']);
  });

  test('that is forced skips all but transforms and rules marked forced', async () => {
    const [calls, run] = [[], runIn(Completed())];
    const transform = defineTransform({ name: 't', after: () => calls.push('transform') });
    const policy = [transform, preventTransitionsFromTerminalStates, tracing(calls, 'kept', 'pass', { forced: true })];
    expect((await orchestrate(run, Running(), policy)).status).toBe('ABORT');
    expect(calls).toEqual([]);
    expect((await orchestrate(run, Running(), policy, { force: true })).state!.name).toBe('Running');
    expect(calls).toEqual(['before kept', 'after kept', 'transform']);
  });

  test('waits for the scheduled time', async () => {
    const run = runIn(Scheduled({ scheduledTime: new Date(Date.now() + 1e6) }));
    expect((await orchestrate(run, Running(), [waitForScheduledTime])).delaySeconds).toBeGreaterThan(900);
  });

  test('cannot be changed once it is over', async () => {
    const late = defineRule({ name: 'Late', after: ({ abort }) => abort('late') });
    await expect(orchestrate(runIn(Pending()), Running(), [late])).rejects.toThrow('Do that in its "before" hook');
  });

  test('lets every rule that entered leave exactly once, in reverse', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...Object.keys(ACTIONS)), { maxLength: 6 }), async (actions) => {
        const calls: string[] = [];
        const policy = actions.map((action, index) => tracing(calls, `r${index}`, action));
        await orchestrate(runIn(Pending()), Running(), policy).catch(() => undefined);
        const names = (hooks: RegExp) => calls.filter((call) => hooks.test(call)).map((call) => call.split(' ')[1]);
        const entered = names(/^before/).filter((name) => actions[Number(name.slice(1))] !== 'throw');
        expect(names(/^(after|cleanup)/)).toEqual(entered.reverse());
      }),
      { seed: 1 },
    ));

  test.each([
    ['abort', 'Aborted'],
    ['throw', 'Failed'],
  ])("that a rule ends by %s leaves the engine's run %s", async (action, name) => {
    const run = { ...runIn(Pending()), policy: [tracing([], 'a', action)], onRuleError() {} };
    await propose(run, Running());
    expect([run.state.name, run.state.isFinal()]).toEqual([name, true]);
  });
});

test('a rule with a mistyped state or key is refused', () => {
  expect(() => defineRule({ name: 'a', to: ['Running' as never] })).toThrow('Did you mean "RUNNING"?');
  expect(() => defineRule({ name: 'a', befor() {} } as never)).toThrow('Did you mean "before"?');
});

test.each([
  ['flow', coreFlowPolicy],
  ['task', coreTaskPolicy],
])("the core %s policy retries by the run's settings, without an engine", async (_, policy) => {
  const run = { ...runIn(Pending()), runSettings: { retries: 1 } };
  const names = [];
  for (const state of [Running(), Failed(), Running(), Failed(), Running()]) {
    const result = await orchestrate(run, state, policy);
    names.push(result.state?.name ?? result.status);
  }
  expect(names).toEqual(['Running', 'AwaitingRetry', 'Retrying', 'Failed', 'ABORT']);
});
