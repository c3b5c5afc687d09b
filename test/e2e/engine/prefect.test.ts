import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import {
  cancelFlowRun,
  flow,
  materialize,
  pauseFlowRun,
  resumeFlowRun,
  runtime,
  sleep,
  task,
  TimeoutError,
  withTags,
} from 'tenuto';
import { connect } from 'tenuto/client';
import { defineTransform } from 'tenuto/rules';
import { describe, expect, test } from 'vitest';
import { atGate, echo, fail, gate, note, noted, record, untilAborted } from '../../fixtures/engine/probes.js';
import { afterFile, eventually } from '../../support/index.js';

const tagsOf = task('tags-of', () => runtime.taskRun!.tags);
const inner = flow('inner', async () => [runtime.flowRun!.tags, await tagsOf()]);
const outer = flow({ name: 'outer', tags: ['own'] }, async () => {
  const before = await tagsOf();
  await pauseFlowRun({ reschedule: true });
  return { before, after: await tagsOf(), inner: await withTags(['more'], () => inner()) };
});

const impatient = flow('impatient', async () => {
  const [one, many] = [atGate.submit('one'), atGate.map(['many'])];
  const unknown = echo.map(echo.with({ waitFor: one }).submit([7]));
  const options = { timeoutSeconds: 0.01 };
  const isTimeout = (error: unknown) => error instanceof TimeoutError;
  const early = await Promise.all([
    one.wait(options).then((state) => state.isFinal()),
    many.wait(options).then((states) => states.map((state) => state.isFinal())),
    unknown.wait(options).then((states) => states.map(({ name }) => name)),
    one.result({ ...options, raiseOnFailure: false }).catch(isTimeout),
    many.result(options).catch(isTimeout),
  ]);
  await record('timed out', early);
  const late = await Promise.all([one, many, unknown].map((each) => each.result({ timeoutSeconds: 3600 })));
  await pauseFlowRun({ reschedule: true });
  return { early, late };
});

const several = flow('several', () => [fail.submit('a'), fail.submit('b'), echo.submit('fine')]);
const catches = flow('catches', async () => {
  await echo('fine');
  await fail('caught').catch(() => undefined);
});
const ignores = flow('ignores', () => void fail.submit('ignored'));
const reads = flow('reads', async () => {
  const failed = await Promise.all([several.submit().wait(), catches.submit().wait(), ignores.submit().wait()]);
  // Each of these states must be able to travel again.
  return { messages: failed.map(({ message }) => message), states: failed.map(({ data }) => data.states) };
});

const noteSettings = defineTransform({
  name: 'NoteSettings',
  after: ({ runSettings: { retries, timeoutSeconds }, flowRun, validatedState }) =>
    validatedState!.isCompleted() && note('settings', [retries, timeoutSeconds, flowRun?.flowName]),
});
const nameBySettings = defineTransform({
  name: 'NameBySettings',
  before: ({ runSettings, flowRun, proposedState, rename }) =>
    proposedState!.isCompleted() && rename(`${flowRun!.flowName} ${runSettings.retries} ${runSettings.timeoutSeconds}`),
});
const build = materialize(
  'db://prefect-test/built',
  {
    name: 'build',
    by: 'dbt',
    version: '2.1',
    retries: 1,
    timeoutSeconds: 0.001,
    rules: [noteSettings],
    onRunning: ({ run, state }) => note('attempts', `${state.name} ${run.runCount}`),
  },
  async () => {
    await sleep({ seconds: 0.02 });
    if (note('attempts', 'body') === 2) throw new Error('first');
  },
);
const configured = flow(
  { name: 'configured', retries: 3, timeoutSeconds: 0.001, rules: [nameBySettings] },
  async () => {
    await build.with({ timeoutSeconds: null })();
    return 'built';
  },
);

const sameKey = flow('same-key', async () => {
  for (let round = 0; round < 3; round++) await pauseFlowRun({ key: 'ok' }); // the same key
  await pauseFlowRun({ key: 'other', reschedule: true });
  try {
    await untilAborted('to cancel');
  } finally {
    await record('clean-up'); // skipped
  }
});
const retried = flow({ name: 'retried', retries: 1 }, async () => {
  await pauseFlowRun({ key: 'ok', reschedule: true });
  return runtime.flowRun!.runCount === 1 ? fail('once') : 'done';
});

const reject = task('reject', (reason: unknown) => Promise.reject(reason));
const rejecting = flow('rejecting', ({ reason }: { reason: unknown }) => reject(reason));
const withSymbol = task('with-symbol', () => ({ [Symbol('meta')]: 1 })); // a symbol
const catching = flow('catching', async () => {
  const calls = [reject({ status: 404 }), reject('text'), reject(undefined), rejecting({ reason: [7] })];
  const reasons = (await Promise.allSettled(calls)).map((each) => each.status === 'rejected' && each.reason);
  const error = await reject.submit('text').result({ raiseOnFailure: false });
  await withSymbol();
  const item = { id: 1 };
  const isSame = item === (await echo(item)); // a copy
  return { reasons, error: [error.name, error.cause], isSame };
});

const client = await connect();
afterFile(() => client.close());

async function resumeWhen(run, name: string): Promise<void> {
  await eventually(async () => (await run.fetchState()).name === name);
  await resumeFlowRun(run.id);
}

const lines = readFileSync(fileURLToPath(import.meta.url), 'utf8').split('\n');
const lineOf = (comment: string) => `prefect.test.ts:${lines.findIndex((line) => line.endsWith(`// ${comment}`)) + 1}`;

/** Read once the line of the final state is stored, which is the last. */
async function warningsOf({ id }): Promise<string[]> {
  const logs = await eventually(async () => {
    const all = await client.flowRuns.logs(id);
    return all.some(({ msg, taskRunId }) => !taskRunId && msg.startsWith('Finished in')) && all;
  });
  return logs
    .map(({ msg }) => msg)
    .filter((msg) => /second time|was skipped|not the same object|more than plain data/.test(msg));
}

describe.concurrent('as in Prefect', () => {
  test('tags around a flow call reach its tasks and subflows, after a suspension too, and its own do not', async () => {
    const run = await withTags(['db'], () => outer.start());
    await resumeWhen(run, 'Suspended');
    const both = ['db', 'more'];
    expect(await run.result()).toEqual({ before: ['db'], after: ['db'], inner: [both, both] });
  });

  test('a wait for a future or a map times out, the runs go on, and a journal replay agrees', async () => {
    const run = await impatient.start();
    await eventually(() => noted('timed out').length > 0);
    gate('one').open();
    gate('many').open();
    await resumeWhen(run, 'Suspended');
    expect(await run.result()).toEqual({
      early: [false, [false], ['Pending'], true, true],
      late: ['one', ['many'], [7]],
    });
    expect(noted('timed out')).toHaveLength(1);
  });

  test('a flow that fails over several runs gives their states, and says when it only returned nothing', async () => {
    const { messages, states } = await reads();
    expect(messages).toEqual([
      '2/3 states failed.',
      expect.stringMatching(/^1\/2 states failed\. The flow returned nothing.*return a value or Completed\(\)\.$/),
      '1/1 states failed.',
    ]);
    expect(states.map((list) => list.map(({ name, data }) => `${name} ${data}`))).toEqual([
      ['Failed RangeError: a', 'Failed RangeError: b', 'Completed fine'],
      ['Completed undefined', 'Failed RangeError: caught'],
      ['Failed RangeError: ignored'],
    ]);
    const error = await several().catch((thrown) => thrown);
    expect([error instanceof RangeError, error.message, error.states.length]).toEqual([true, 'a', 3]);
  });

  test('onRunning, by, a version, a timeout that is unset, and the settings that rules read', async () => {
    const run = await configured.with({ timeoutSeconds: null }).start();
    expect((await run.wait()).name).toBe('configured 3 undefined');
    expect(noted('attempts')).toEqual(['Running 1', 'body', 'Retrying 2', 'body']);
    expect(noted('settings')).toEqual([[1, undefined, 'configured']]);
    expect((await client.flowRuns.inspect(run.id)).taskRuns).toMatchObject([{ taskVersion: '2.1' }]);
    expect((await client.assets.inspect('db://prefect-test/built')).history).toMatchObject([{ by: 'dbt' }]);
  });
});

test('a thrown value that is no error is caught as it was thrown, and a copy is not taken for its original', async () => {
  await expect(rejecting({ reason: { status: 404 } })).rejects.toStrictEqual({ status: 404 });
  const run = await catching.start();
  expect(await run.result()).toEqual({
    reasons: [{ status: 404 }, 'text', undefined, [7]],
    error: ['FailedRunError', 'text'],
    isSame: false,
  });
  expect(await warningsOf(run)).toEqual([
    expect.stringContaining(`${lineOf('a symbol')}: Task "with-symbol" returned more than plain data`),
    expect.stringContaining(`${lineOf('a copy')}: This compares two objects`),
  ]);
});

describe.concurrent('a warning names the line, once', () => {
  test('for a pause key that is met again, and for a call in a cancelled run', async () => {
    const run = await sameKey.start();
    await resumeWhen(run, 'Paused');
    await resumeWhen(run, 'Suspended');
    await eventually(() => noted('to cancel').length > 0);
    await cancelFlowRun(run.id);
    expect((await run.wait()).name).toBe('Cancelled');
    expect(await warningsOf(run)).toEqual([
      expect.stringContaining(`${lineOf('the same key')}: The pause key "ok" was met a second time`),
      expect.stringContaining(
        `${lineOf('skipped')}: Task "record" was skipped, because the flow run is being cancelled`,
      ),
    ]);
  });

  test('and never for a key that only a replay or a retry meets again', async () => {
    const run = await retried.start();
    await resumeWhen(run, 'Suspended');
    expect(await run.result()).toBe('done');
    expect(await warningsOf(run)).toEqual([]);
  });
});
