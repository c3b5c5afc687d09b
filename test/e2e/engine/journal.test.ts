import { sleep as temporalSleep, uuid4 } from '@temporalio/workflow';
import { asCompleted, flow, runtime, sleep, task } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { atGate, echo, gate, note, noted, record } from '../../fixtures/engine/probes.js';
import { activityTypesOf, historiesOf } from '../../support/histories.js';
import { eventually, testBackend } from '../../support/index.js';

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
const locals = flow('locals', async () => {
  let total = 0;
  for (const _ of range(120)) total += (await big.with({ local: true })(40_000)).length;
  return total;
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

  test('is never that of a flow that used Temporal directly', async () => {
    const run = await direct.start();
    await run.result();
    expect(await historiesOf(run.id)).toHaveLength(1);
  });
});
