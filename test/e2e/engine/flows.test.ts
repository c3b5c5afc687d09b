import { Cancelled, Completed, Failed, flow, NotFoundError, ParameterError, runtime, sleep, UsageError } from 'tenuto';
import { task, withTags } from 'tenuto';
import { defineRule } from 'tenuto/rules';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import { generatedRunName } from '../../../src/core/runs/generated-name.js';
import { atGate, echo, fail, gate, note, noted, record, untilAborted } from '../../fixtures/engine/probes.js';
import { historiesOf, stateNamesOf } from '../../support/histories.js';
import { eventually, testBackend, uniqueName } from '../../support/index.js';

const ends = flow('ends', ({ how }: { how: string }) => {
  if (how === 'throw') return (undefined as unknown as string).length;
  if (how === 'nothing at all') return;
  const [good, bad] = [echo.submit('good'), fail.submit('bad')];
  if (how === 'cancelled') untilAborted.submit('never').cancel();
  if (how === 'future') return good;
  if (how === 'good futures') return [good];
  if (how === 'mixed futures') return new Set([good, bad, Completed()]);
  if (how === 'object') return { good };
  if (how === 'Completed') return Completed({ message: 'fine', data: 3 });
  if (how === 'Failed') return Failed({ message: 'not fine' });
  if (how === 'Cancelled') return Cancelled({ message: 'enough' });
});
const typed = flow(
  {
    name: 'typed',
    flowRunName: '{n}-on-{day:%A}',
    parameters: z.object({ n: z.number(), flag: z.coerce.boolean(), day: z.date(), note: z.string().default('none') }),
    onFailure: ({ run }) => note(`failure of ${run.id}`),
  },
  (parameters) => ({ ...parameters, name: runtime.flowRun!.name }),
);
const delayFrom =
  (key: string) =>
  (retry: number, { error }: { error: Error }): number => {
    note(key, [retry, error.message]);
    return (error as Error & { retryAfter: number }).retryAfter;
  };
const throttled = task(
  { name: 'throttled', retries: 1, retryDelaySeconds: delayFrom('task delays') },
  (retryAfter: number) => {
    throw Object.assign(new Error(`429 on try ${runtime.taskRun!.runCount}`), { retryAfter });
  },
);
const backsOff = flow({ name: 'backs-off', retries: 1, retryDelaySeconds: delayFrom('flow delays') }, () =>
  throttled(0.01),
);
const waitsBadly = flow({ name: 'waits-badly', retries: 1, retryDelaySeconds: delayFrom('bad delays') }, () =>
  fail('no delay'),
);
const retried = flow(
  {
    name: 'retried',
    retries: 2,
    retryDelaySeconds: (retry) => retry / 100,
    onRunning: ({ state }) => note('retried hooks', state.name),
    onCompletion: ({ state }) => note('retried hooks', state.result()),
    onFailure: () => note('retried hooks', 'failed'),
  },
  async () => {
    const { runCount } = runtime.flowRun!;
    // The order of the calls changes between attempts, and each must still get its own result.
    const names = runCount === 1 ? ['a', 'b'] : ['b', 'c', 'a'];
    const results = await Promise.all(names.map((name) => record('retried tasks', name)));
    if (runCount < 3) await fail('not yet');
    return results;
  },
);
const limited = flow({ name: 'limited', timeoutSeconds: 3 }, () => untilAborted.submit('limited'));
const child = flow({ name: 'child', parameters: z.object({ n: z.number() }) }, async ({ n }) =>
  n < 0 ? fail('negative') : { doubled: await echo(n * 2), parent: runtime.flowRun!.parentFlowRunId },
);
const parent = flow('parent', async () => ({
  one: await child({ n: echo.submit(4) }),
  many: (await child.map([{ n: 1 }, { n: -1 }, { n: 'x' as never }]).wait()).map(
    ({ name, message }) => message ?? name,
  ),
}));
const describesItself = flow({ name: 'describes-itself', tags: ['own'], retries: 1 }, ({ n }: { n: unknown }) => {
  const { id, name, tags, parameters, runCount } = runtime.flowRun!;
  if (n === 3 && runCount === 1) throw new Error('once more');
  return echo({ id, name, tags, n: parameters.n, runCount });
});
const repeats = flow('repeats', async () => [
  ...(await describesItself.map([0, new Date(1), 'x'.repeat(5000), 3].map((n) => ({ n })))),
  await withTags(['more'], () => describesItself({ n: 4 })),
]);
const relays = flow('relays', async () => (await ends.submit({ how: 'Completed' }).wait()).message);
const leavesWork = flow('leaves-work', () => {
  void fail('nobody awaits this');
  void atGate.submit('left');
  return 'done';
});
const dropsPromise = flow('drops-promise', async () => {
  void (async () => JSON.parse(await echo('not JSON')))();
  await sleep({ seconds: 600 });
});
const vetoed = flow(
  {
    name: 'vetoed',
    rules: [
      defineRule({
        name: 'NoEmptyResults',
        to: ['COMPLETED'],
        before: ({ proposedState, reject }) =>
          proposedState!.data === '' && reject(Failed({ name: 'Empty' }), 'Empty.'),
      }),
    ],
  },
  () => '',
);
const once = flow('once', ({ key }: { key: string }) => record(key, key));

describe.concurrent('the final state of a flow', () => {
  test.for([
    ['throw', 'FAILED', expect.stringContaining('TypeError'), expect.any(TypeError)],
    ['nothing at all', 'COMPLETED', undefined, undefined],
    ['nothing', 'FAILED', '1/2 states failed.', new RangeError('bad')],
    ['cancelled', 'CANCELLED', '1/3 states cancelled.', expect.any(Error)],
    ['future', 'COMPLETED', 'All states completed.', 'good'],
    ['good futures', 'COMPLETED', 'All states completed.', ['good']],
    ['mixed futures', 'FAILED', '1/3 states failed.', new RangeError('bad')],
    ['object', 'COMPLETED', undefined, { good: 'good' }],
    ['Completed', 'COMPLETED', 'fine', 3],
    ['Failed', 'FAILED', 'not fine', undefined],
    ['Cancelled', 'CANCELLED', 'enough', undefined],
  ])('on %s is %s', async ([how, type, message, data]) => {
    expect(await (await ends.start({ how })).wait()).toMatchObject({ type, message, data });
  });

  test("is up to the user's rules", async () => {
    expect((await (await vetoed.start()).wait()).name).toBe('Empty');
  });
});

describe.concurrent('parameters', () => {
  test('are coerced, and fill the run name', async () => {
    const result = await typed({ n: '5', flag: 'false', day: '2021-01-01T02:00:19.180906' } as never);
    expect(result).toEqual({
      n: 5,
      flag: false,
      day: new Date('2021-01-01T02:00:19.180Z'),
      note: 'none',
      name: '5-on-Friday',
    });
  });

  test('that are invalid fail the run without Running, naming each field', async () => {
    const run = await typed.start({ n: 'five', flag: true, day: '2021-02-30' } as never);
    const error = await run.result({ raiseOnFailure: false });
    expect(error).toBeInstanceOf(ParameterError);
    expect(error.message).toMatch(/n: .*number.*; day: .*date/);
    expect(await stateNamesOf(run.id)).toEqual(['Pending', 'Failed']);
    expect(noted(`failure of ${run.id}`)).toHaveLength(1);
  });

  test('over 512 KB are refused', async () => {
    await expect(once({ key: 'é'.repeat(270_000) })).rejects.toThrow('the limit is 512 KB');
  });
});

describe.concurrent('a flow', () => {
  test('and a task give the error to their retry delay', async () => {
    await expect(backsOff()).rejects.toThrow('429 on try 2');
    expect(noted('task delays')).toEqual(Array(2).fill([1, '429 on try 1']));
    // A flow's is called in a local activity, which runs again if its workflow task does.
    expect([...new Set(noted('flow delays').map(String))]).toEqual(['1,429 on try 2']);
    await expect(waitsBadly()).rejects.toThrow('of flow "waits-badly" gave undefined');
  });

  test('is retried, and runs only what had not completed', async () => {
    const run = await retried.start();
    expect(await run.result()).toEqual(['b', 'c', 'a']);
    expect(noted('retried tasks').sort()).toEqual(['a', 'b', 'c']);
    expect(noted('retried hooks')).toEqual(['Running', 'Retrying', 'Retrying', ['b', 'c', 'a']]);
    expect((await stateNamesOf(run.id)).join(' ')).toBe(
      'Pending Running AwaitingRetry Retrying AwaitingRetry Retrying Completed',
    );
  });

  test('times out, and stops its tasks', async () => {
    expect((await (await limited.start()).wait()).name).toBe('TimedOut');
    // On a very busy machine the timeout may come before the task starts.
    expect([[], ['started', 'aborted']]).toContainEqual(noted('limited'));
  });

  test('runs subflows, each with its own state', async () => {
    const run = await parent.start();
    expect(await run.result()).toEqual({
      one: { doubled: 8, parent: run.id },
      many: ['Completed', 'RangeError: negative', expect.stringContaining('invalid parameters: n:')],
    });
  });

  test('gives each of many like subflows its own id, name, tags and parameters, and its options', async () => {
    const runs = await repeats();
    expect(runs.map(({ n, tags, runCount }) => [n, tags, runCount])).toEqual([
      [0, ['own'], 1],
      [new Date(1), ['own'], 1],
      ['x'.repeat(5000), ['own'], 1],
      [3, ['own'], 2],
      [4, ['own', 'more'], 1],
    ]);
    expect(new Set(runs.map(({ id }) => id)).size).toBe(5);
    expect(runs.map(({ name }) => name)).toEqual(runs.map(({ id }) => generatedRunName(id)));
    const [history] = await historiesOf(runs[1].id);
    expect(history.map((event) => event.markerRecordedEventAttributes?.markerName)).not.toContain(
      'core_local_activity',
    );
  });

  test("sees the message of a subflow's state", async () => {
    expect(await relays()).toBe('fine');
  });

  test('waits for what it submitted, and is not wedged by a failure that nobody awaits', async () => {
    const run = await leavesWork.start();
    await eventually(() => noted('left').length > 0);
    expect((await run.fetchState()).name).toBe('Running');
    gate('left').open();
    expect(await run.result()).toBe('done');
  });

  test('fails on a rejected promise that it never handles', async () => {
    await expect(dropsPromise()).rejects.toThrow(/Unhandled Promise rejection: SyntaxError/);
  });

  test('attaches to the run with the same id, unless the parameters differ', async () => {
    const id = uniqueName('same');
    await (await once.start({ key: 'same id' }, { id })).result();
    expect(await (await once.start({ key: 'same id' }, { id })).result()).toBe('same id');
    expect(noted('same id')).toHaveLength(1);
    await expect(once.start({ key: 'other' }, { id })).rejects.toThrow(UsageError);
  });

  test('is started by a plain Temporal client with plain JSON, and an unknown name is a named error', async () => {
    const backend = await testBackend();
    const serving = await flowWithGate.start();
    const { taskQueue } = await backend.temporal.workflow.getHandle(serving.id).describe();
    const start = (type: string) =>
      backend.temporal.workflow.start(type, { taskQueue, workflowId: uniqueName(type), args: [{ n: 2 }] });
    expect(await (await start('child')).result()).toMatchObject({ doubled: 4 });
    const error = await flowRunHandle(backend, (await start('chidl')).workflowId).result({ raiseOnFailure: false });
    expect(error).toBeInstanceOf(NotFoundError);
    expect(error.message).toContain('Did you mean "child"?');
    gate('serving').open();
  });
});

const flowWithGate = flow('keeps-the-worker', () => atGate('serving'));
