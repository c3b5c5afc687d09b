import { Completed, Failed, flow, runtime, SerializationError, task, TimeoutError, withTags } from 'tenuto';
import { registerClass } from 'tenuto';
import { defineRule, defineTransform } from 'tenuto/rules';
import { describe, expect, test } from 'vitest';
import { aborted, echo, fail, note, noted, record } from '../../fixtures/engine/probes.js';
import { activityTypesOf, historiesOf } from '../../support/histories.js';

const traceStates = defineTransform({
  name: 'Trace',
  after: ({ run, validatedState }) => note(`states of ${run.name}`, validatedState),
});
const flaky = task(
  {
    name: 'flaky',
    retries: 2,
    retryDelaySeconds: [0.05, 0.1],
    taskRunName: 'flaky-{key}',
    rules: [traceStates],
    onCompletion: ({ run, state }) => note(`hooks of ${run.name}`, state.result()),
    onFailure: [
      () => Promise.reject(new Error('a bad hook')),
      ({ run, state }) => note(`hooks of ${run.name}`, state.name),
    ],
  },
  (key: string, failures: number) => {
    if (runtime.taskRun!.runCount <= failures) throw new Error(`${key} failed`);
    return runtime.taskRun!.runCount;
  },
);
const picky = task({ name: 'picky', retries: 5, retryIf: ({ error }) => error.message === 'again' }, () => {
  throw new Error(note('picky') < 3 ? 'again' : 'fatal');
});
const slow = task({ name: 'slow', timeoutSeconds: 0.05 }, async () => {
  const { signal } = runtime.taskRun!;
  await aborted();
  note('slow', signal.reason);
});
const describeRun = task({ name: 'describe', tags: ['own'] }, () => ({ task: runtime.taskRun, flow: runtime.flowRun }));
const manual = task('manual', (ok: boolean) =>
  ok ? Completed({ data: 7, message: 'fine' }) : Failed({ message: 'no' }),
);
const leaksFunction = task({ name: 'leaks', retries: 3 }, () => {
  note('leaks');
  return { rows: [{ id: 1, close() {} }] };
});
const outer = task('outer', async (words: string[]) => {
  const length = task('made-inside', (word: string) => word.length);
  return { lengths: await length.map(words), retried: await flaky('nested', 1) };
});
const hooked = record.with({ onCompletion: ({ state }) => note('variant hook', state.result()) });
const governed = task(
  {
    name: 'governed',
    rules: [
      defineRule({
        name: 'Govern',
        to: ['RUNNING'],
        before({ run, abort, delay, reject }) {
          if (run.tags.includes('abort')) abort('Not today.');
          if (run.tags.includes('reject')) reject(Completed({ data: 'skipped', name: 'Skipped' }), 'No need.');
          if (run.tags.includes('delay') && note('delays') < 3) delay(0.01, 'Not yet.');
        },
      }),
    ],
  },
  () => 'ran',
);

class Money {
  constructor(readonly cents: bigint) {}
  format() {
    return `${this.cents} cents`;
  }
}
class HttpError extends Error {
  override name = 'HttpError';
  status = 503;
}
registerClass(Money);
registerClass(HttpError);
const throwsRich = task('throws-rich', () => {
  throw new HttpError('unavailable', { cause: new TypeError('socket closed') });
});

const retrying = flow('retrying', (p: { key: string; failures: number }) => flaky(p.key, p.failures));
const callsPicky = flow('calls-picky', () => picky());
const timesOut = flow('times-out', async () => ({ state: await slow.submit().wait() }));
const described = flow({ name: 'described', tags: ['etl'] }, (_: { size: string }) =>
  withTags(['within'], () => describeRun()),
);
const manuals = flow('manuals', async () => ({ value: await manual(true), state: await manual.submit(false).wait() }));
const leaks = flow('leaks', async () => {
  const { rows } = await leaksFunction();
  if (rows[0].id === 1) rows[0].close();
});
const forgetsAwait = task({ name: 'forgets-await', retries: 3 }, () => {
  note('forgets-await');
  return { rows: [Promise.resolve(1)] };
});
const forgets = flow('forgets', () => forgetsAwait());
const sendsFunction = flow('sends-function', () => echo({ deep: [() => 1] }));
const nests = flow('nests', () => outer(['a', 'bcd']));
const usesVariants = flow('uses-variants', async () => {
  await hooked('variant', 'by module');
  const refusal = await (async () => echo.with({ onFailure: () => 1 })(1))().catch((error) => error.message);
  return { refusal, count: await flaky.with({ retries: 3, retryDelaySeconds: 0 })('changed', 3) };
});
const governs = flow('governs', async () => {
  const states = await Promise.all(
    ['abort', 'reject', 'delay'].map((tag) =>
      governed
        .with({ tags: [tag] })
        .submit()
        .wait(),
    ),
  );
  return states.map((state) => [state.name, state.message ?? state.data]);
});
const passes = flow('passes', ({ value }: { value: unknown }) => echo(value));
const passesDown = flow('passes-down', ({ value }: { value: unknown }) => passes({ value }));
const formats = flow('formats', async () => (await echo(new Money(5n))).format());
const catches = flow('catches', async () => {
  try {
    await throwsRich();
  } catch (error) {
    await record('caught', error instanceof HttpError);
    throw error;
  }
});
const three = flow('three', async () => (await echo(1)) + (await echo.with({ local: true })(2)) + (await echo(3)));
const fails = flow('fails', () => fail('boom'));

describe.concurrent('a task', () => {
  test('is retried after its delays, through AwaitingRetry and Retrying', async () => {
    expect(await retrying({ key: 'a', failures: 2 })).toBe(3);
    const states = noted('states of flaky-a');
    expect(states.map(({ name }) => name).join(' ')).toBe(
      'Pending Running AwaitingRetry Retrying AwaitingRetry Retrying Completed',
    );
    expect(states[5].timestamp - states[4].timestamp).toBeGreaterThanOrEqual(99);
    expect(noted('hooks of flaky-a')).toEqual([3]);
  });

  test('fails when its retries are spent, and a bad hook stops no other', async () => {
    await expect(retrying({ key: 'b', failures: 9 })).rejects.toThrow('b failed');
    expect(noted('hooks of flaky-b')).toEqual(['Failed']);
  });

  test('is retried only while retryIf agrees', async () => {
    await expect(callsPicky()).rejects.toThrow('fatal');
    expect(noted('picky')).toHaveLength(3);
  });

  test('times out, and its signal is aborted', async () => {
    expect((await timesOut()).state).toMatchObject({ type: 'FAILED', name: 'TimedOut' });
    expect(noted('slow')[0]).toBeInstanceOf(TimeoutError);
  });

  test.for([1, 5000])('sees its run, and a flow with parameters of %i characters', async (length) => {
    const parameters = { size: 'x'.repeat(length) };
    const run = await described.start(parameters);
    expect(await run.result()).toMatchObject({
      task: { id: `${run.id}.1`, name: 'describe-1', tags: ['own', 'within'], runCount: 1, flowRunId: run.id },
      flow: {
        id: run.id,
        flowName: 'described',
        tags: ['etl'],
        parameters,
        flowVersion: expect.stringMatching(/^\w{12}$/),
      },
    });
  });

  test('may return a state', async () => {
    expect(await manuals()).toMatchObject({ value: 7, state: { type: 'FAILED', message: 'no' } });
  });

  test('runs other tasks in its own process, under the same rules', async () => {
    expect(await nests()).toEqual({ lengths: [1, 3], retried: 2 });
  });

  test('runs outside any flow', async () => {
    expect(await flaky('bare', 1)).toBe(2);
    expect(await echo.map([echo.submit(1), 2])).toEqual([1, 2]);
  });

  test('takes data from with() in a flow, and code only at module level', async () => {
    expect(await usesVariants()).toEqual({
      refusal: expect.stringContaining('Move this with() to module level'),
      count: 4,
    });
    expect(noted('variant hook')).toEqual(['by module']);
  });

  test("obeys the user's rules", async () => {
    expect(await governs()).toEqual([
      ['Aborted', 'Not today.'],
      ['Skipped', 'skipped'],
      ['Completed', 'ran'],
    ]);
    expect(noted('delays')).toHaveLength(3);
  });

  test('costs one activity and no other message', async () => {
    const run = await three.start();
    expect(await run.result()).toBe(6);
    expect(await activityTypesOf(run.id)).toEqual(['echo', 'echo']);
    const events = (await historiesOf(run.id)).flat();
    expect(
      events.filter((event) => event.timerStartedEventAttributes ?? event.workflowExecutionSignaledEventAttributes),
    ).toEqual([]);
  });

  test('that fails shows as a failed activity', async () => {
    const run = await fails.start();
    await run.wait();
    const failures = (await historiesOf(run.id))
      .flat()
      .flatMap((event) => event.activityTaskFailedEventAttributes?.failure ?? []);
    expect(failures).toMatchObject([{ message: 'boom', applicationFailureInfo: { type: 'RangeError' } }]);
  });
});

describe.concurrent('a value', () => {
  test('arrives intact through a flow, a subflow and a task', async () => {
    const shared = { once: true };
    const value = {
      date: new Date(5),
      map: new Map([[1n, new Set(['a'])]]),
      bytes: [new Uint8Array([1, 255]), Buffer.from('héllo')],
      odd: [undefined, NaN, -0, Infinity],
      money: new Money(3n),
      twice: [shared, shared],
    };
    const back = (await passesDown({ value })) as typeof value;
    expect(back).toStrictEqual(value);
    expect(back.twice[0]).toBe(back.twice[1]);
  });

  test('of a registered class has its methods in the flow', async () => {
    expect(await formats()).toBe('5 cents');
  });

  test('that is an error keeps its class, fields, cause and stack', async () => {
    const error = await catches().catch((caught) => caught);
    expect(error).toBeInstanceOf(HttpError);
    expect(error).toMatchObject({ name: 'HttpError', status: 503, cause: new TypeError('socket closed') });
    expect(error.stack).toContain('tasks.test.ts');
    expect(noted('caught')).toEqual([true]);
  });

  test('that cannot travel throws without a retry, naming the task and the path', async () => {
    const error = await leaks().catch((caught) => caught);
    expect(error).toBeInstanceOf(SerializationError);
    expect(error.message).toMatch(/^result\.rows\[0\]\.close in the result of task "leaks" is a function/);
    await expect(forgets()).rejects.toThrow(/task "forgets-await".*result\.rows\[0\] is a promise/);
    expect([noted('leaks').length, noted('forgets-await').length]).toEqual([1, 1]);
    await expect(sendsFunction()).rejects.toThrow(/task "echo".*args\[0\]\.deep\[0\] is a function/);
  });
});
