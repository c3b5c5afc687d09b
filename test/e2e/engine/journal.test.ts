import { sleep as temporalSleep, uuid4 } from '@temporalio/workflow';
import {
  asCompleted,
  cancelFlowRun,
  flow,
  pauseFlowRun,
  restartFlowRun,
  resumeFlowRun,
  runtime,
  sleep,
  task,
} from 'tenuto';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { retryRun } from '../../../src/features/flow-runs/node/run-control.js';
import { RunInspector } from '../../../src/features/flow-runs/node/run-inspector.js';
import { atGate, echo, fail, gate, note, noted, record } from '../../fixtures/engine/probes.js';
import { activityTypesOf, historiesOf, stateNamesOf } from '../../support/histories.js';
import { eventually, IS_LONG_RUN, testBackend } from '../../support/index.js';

process.env.TENUTO_ROLLOVER_EVENTS = '40';

const range = (length: number) => Array.from({ length }, (_, index) => index);
const jittery = task('jittery', async (n: number) => {
  await sleep({ seconds: Math.random() / 50 });
  return n;
});
const secondTime = task({ name: 'second-time', retries: 1, retryDelaySeconds: 2 }, () => {
  if (note('second time') === 1) throw new Error('first time');
  return runtime.taskRun!.runCount;
});
const big = task('big', (length: number) => new Uint8Array(length).fill(7));
const sum = task('sum', (bytes: Uint8Array) => bytes.reduce((a, b) => a + b, 0));

const inARow = flow('in-a-row', async () => {
  const sent = [];
  for (const n of range(30)) {
    const value = { n, now: Date.now(), date: new Date(), random: Math.random(), id: uuid4() };
    sent.push(value);
    await record('in a row', value);
    if (n % 10 === 0) await new Promise((resolve) => setTimeout(resolve, 5));
  }
  return sent;
});
const racing = flow('racing', async () => {
  const seen = [];
  const futures = jittery.map(range(20));
  for await (const future of asCompleted(futures)) {
    const states = [...futures].map(({ state }) => state.name[0]).join('');
    seen.push(await record('racing', `${await future} ${Math.random()} ${states}`));
  }
  return seen;
});
const waiting = flow('waiting-child', ({ key }: { key: string }) => atGate(key));
const outlived = flow('outlived', async () => {
  const [child, doomed, retried] = [
    waiting.submit({ key: 'child' }),
    waiting.submit({ key: 'doomed' }),
    secondTime.submit(),
  ];
  for (const n of range(25)) await echo(n);
  await record('rolled over', doomed.id);
  return [await child, (await doomed.wait()).name, await retried];
});
const direct = flow('direct', async () => {
  await temporalSleep(1);
  for (const n of range(15)) await echo(n);
});
const bulky = flow('bulky', async () => {
  const bytes = await big(5_000_000);
  for (const n of range(10)) await echo(n);
  const texts = range(60).map((n) => String(n % 10).repeat(100_000));
  const back = await Promise.all(texts.map((text) => echo(text.slice(40_000))));
  return [await sum(bytes), (await echo.map([...texts, ...texts])).length, back.length];
});
const sumAtSecondTry = task({ name: 'sum-at-second-try', retries: 1 }, (bytes: Uint8Array) => {
  if (runtime.taskRun!.runCount === 1) throw new Error('first try');
  return bytes.reduce((a, b) => a + b, 0);
});
const huge = flow('huge', async () => {
  const bytes = await big(26_000_000);
  const before = await sumAtSecondTry(bytes);
  bytes[0] = 8;
  return [before, await sum(bytes), bytes.length];
});
const locals = flow('locals', async () => {
  let total = 0;
  for (const _ of range(120)) total += (await big.with({ local: true })(40_000)).length;
  return total;
});

const noteId = task('note-id', (key: string) => void note(key, runtime.taskRun!.id));
const counter = flow(
  {
    name: 'counter',
    parameters: z.object({ n: z.number() }),
    flowRunName: 'from-{n}',
    retries: 1,
    onRunning: () => note('counter hooks', 'running'),
    onCompletion: () => note('counter hooks', 'completed'),
  },
  async ({ n }) => {
    // The same call in each pass, and not awaited.
    noteId.submit('counter');
    if ((n === 2 || n === 3) && runtime.flowRun!.runCount === 1) throw new Error('Each pass has its own retry');
    if (n === 4) for (const each of range(12)) await echo(each);
    if (n === 12) return [n, runtime.flowRun!.name];
    try {
      await restartFlowRun({ n: String(n + 1) });
    } catch {
      await record('counter', 'caught');
    } finally {
      await record('counter', 'finally');
    }
  },
);
const restartsInTask = task('restarts-in-task', () => restartFlowRun());
const mistaken = flow({ name: 'mistaken', parameters: z.object({ n: z.number() }) }, async () => {
  const calls = [
    restartsInTask(),
    ...[7, { n: () => 1 }, { n: 'x'.repeat(600_000) }].map((each) => restartFlowRun(each as object)),
  ];
  await record(
    'mistaken',
    await Promise.all(calls.map((call) => call.catch(({ name, message }) => `${name}: ${message}`))),
  );
  return restartFlowRun({ n: 'none' });
});
const secondPass = flow('second-pass', async ({ key, isFirst = true }: { key: string; isFirst?: boolean }) => {
  if (!isFirst) return record(key, 'second pass');
  const restart = () => restartFlowRun({ key, isFirst: false });
  if (key === 'failing') await Promise.all([fail('beside the restart'), restart()]);
  if (key === 'unanswered') await Promise.race([pauseFlowRun(), sleep({ seconds: 0.01 })]);
  else waiting.submit({ key });
  void restart();
  // It rolls over while the restart waits for the subflow.
  if (key === 'awaited') for (const n of range(12)) await echo(n);
  return 'first pass';
});
const parentOfRestarted = flow('parent-of-restarted', () => secondPass({ key: 'awaited' }));

describe.concurrent('restartFlowRun', () => {
  const inspect = async (id: string) => new RunInspector(await testBackend(), id).inspect();

  test('begins the same run again, with an empty journal, its retries, and ids of its own', async () => {
    const run = await counter.start({ n: 1 });
    expect(await run.result()).toEqual([12, 'from-1']);
    const ids = range(12).map((index) => `${run.id}.${index > 0 ? `p${index + 1}-` : ''}1`);
    expect(noted('counter')).toEqual(ids);
    expect(noted('counter hooks')).toEqual(['running', 'running', 'running', 'completed']);
    const retry = ['AwaitingRetry', 'Retrying', 'Running'];
    expect(await stateNamesOf(run.id)).toEqual(['Pending', 'Running', ...retry, ...retry, 'Completed']);
    const { pass, runCount, parameters, taskRuns } = await inspect(run.id);
    expect({ pass, runCount, parameters }).toEqual({ pass: 12, runCount: 1, parameters: { n: 12 } });
    expect(taskRuns.filter(({ taskName }) => taskName === 'note-id').map(({ id }) => id)).toEqual(ids.slice(2));
  });

  test('waits for what was submitted, and a parent gets the result of the last pass', async () => {
    const run = await parentOfRestarted.start();
    await eventually(async () => noted('awaited').length > 0 && (await historiesOf(`${run.id}.1`)).length > 1);
    expect(noted('awaited')).toEqual(['awaited']);
    gate('awaited').open();
    expect(await run.result()).toBe('second pass');
    expect((await inspect(`${run.id}.1`)).taskRuns.map(({ taskName }) => taskName).slice(-2)).toEqual([
      'echo',
      'record',
    ]);
  });

  test("yields to a failure, a cancellation and an operator's pause, but not to a pause that the flow gave up", async () => {
    const [failing, cancelled, paused, unanswered] = await Promise.all(
      ['failing', 'cancelled', 'paused', 'unanswered'].map((key) => secondPass.start({ key })),
    );
    await eventually(() => noted('cancelled').length > 0 && noted('paused').length > 0);
    await Promise.all([cancelFlowRun(cancelled.id), pauseFlowRun({ flowRunId: paused.id })]);
    await eventually(async () => (await paused.fetchState()).isPaused());
    for (const key of ['cancelled', 'paused']) gate(key).open();
    await expect(failing.result()).rejects.toThrow('beside the restart');
    expect((await cancelled.wait()).name).toBe('Cancelled');
    expect(await unanswered.result()).toBe('second pass');
    await eventually(async () => (await inspect(paused.id)).subflows[0].state.name === 'Completed');
    expect(await inspect(paused.id)).toMatchObject({ pass: 1, state: { name: 'Paused' } });
    await resumeFlowRun(paused.id);
    expect(await paused.result()).toBe('second pass');
    expect([noted('failing'), noted('cancelled')]).toEqual([[], ['cancelled']]);
  });

  test('refuses a call from elsewhere, and parameters that cannot travel or do not fit', async () => {
    await expect(restartFlowRun()).rejects.toThrow('was called outside a flow');
    const run = await mistaken.start({ n: 1 });
    await expect(run.result()).rejects.toThrow('Flow "mistaken" got invalid parameters: n:');
    await retryRun(await testBackend(), run.id);
    await expect(run.result()).rejects.toThrow('got invalid parameters');
    expect(await inspect(run.id)).toMatchObject({ pass: 2, parameters: { n: 'none' } });
    expect(noted('mistaken')).toEqual([
      [
        expect.stringContaining('UsageError: restartFlowRun() was called inside task "restarts-in-task"'),
        expect.stringContaining('as one object'),
        expect.stringContaining('SerializationError'),
        expect.stringContaining('the limit is 512 KB'),
      ],
    ]);
  });

  test('ends the drawing of a flow', async () => {
    const picture = await counter.visualize({ n: 1 }, { format: 'mermaid' });
    expect([picture.includes('note-id'), picture.includes('record')]).toEqual([true, false]);
  });
});

describe.concurrent('a history that rolls over', () => {
  test('restores the clock and random numbers, and runs each body once', async () => {
    const run = await inARow.start();
    expect(await run.result()).toEqual(noted('in a row'));
    expect(new Set(noted('in a row').map(({ random }) => random)).size).toBe(30);
    expect((await historiesOf(run.id)).length).toBeGreaterThan(3);
  });

  test('restores the order of completion, and the states that the flow read', async () => {
    const run = await racing.start();
    expect(await run.result()).toEqual(noted('racing'));
    expect(noted('racing')).toHaveLength(20);
    expect((await historiesOf(run.id)).length).toBeGreaterThan(1);
  });

  test('is outlived by subflows and by the wait for a retry', async () => {
    const run = await outlived.start();
    const doomedId = await eventually(() => noted('rolled over')[0]);
    await (await testBackend()).temporal.workflow.getHandle(doomedId).terminate('test');
    gate('child').open();
    expect(await run.result()).toEqual(['child', 'Crashed', 2]);
    expect(noted('child')).toHaveLength(1);
    expect(await activityTypesOf(run.id)).toContain('tenuto:await-run');
    gate('doomed').open();
  });

  test('carries values and messages that are over the limits of Temporal', async () => {
    expect(await bulky()).toEqual([35_000_000, 120, 60]);
    expect(await locals()).toBe(4_800_000);
  });

  test.runIf(IS_LONG_RUN)('carries values so large that their payloads are moved and freed', async () => {
    expect(await huge()).toEqual([182_000_000, 182_000_001, 26_000_000]);
  });

  test('is never that of a flow that used Temporal directly', async () => {
    const run = await direct.start();
    await run.result();
    expect(await historiesOf(run.id)).toHaveLength(1);
  });
});
