import {
  asCompleted,
  concurrentRunner,
  flow,
  resumeFlowRun,
  runtime,
  sequentialRunner,
  suspendFlowRun,
  task,
  withTags,
} from 'tenuto';
import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { aborted, atGate, echo, gate, note, noted, record } from '../../fixtures/engine/probes.js';
import { activityTypesOf, historiesOf } from '../../support/histories.js';
import { afterFile, eventually, IS_LONG_RUN } from '../../support/index.js';

const client = await connect();
afterFile(() => client.close());

const range = (length: number) => Array.from({ length }, (_, index) => index);
// A fixed size makes the number of batches the same on any machine.
const same = task({ name: 'same', batchSize: 250 }, (n: number) => n);
const double = task({ name: 'double', batchSize: 250 }, (n: number) => n * 2);
const add = task({ name: 'add', batchSize: 250 }, (a: number, b: number) => a + b);
const describeRun = task({ name: 'describe-run', onCompletion: ({ run }) => note('hooks', run.name) }, (n: number) => {
  const { name, tags, runCount, upstreamIds } = runtime.taskRun!;
  if (n % 100 === 7 && runCount === 1) throw new Error(`no ${n}`);
  return [name, tags.join(), runCount, upstreamIds.length].join(' ');
});
/** Item 0 waits at the gate of its key. */
const straggles = task({ name: 'straggles', batchSize: 250 }, async (n: number, key: string) => {
  note(key, n);
  if (n === 0) await gate(key).opened;
  return n;
});
const stoppable = task({ name: 'stoppable', batchSize: 250 }, async (n: number) => {
  note('stoppable', n);
  if (n === 0) await aborted();
  if (n === 1) await gate('0 has stopped').opened;
  if (n === 0) gate('0 has stopped').open();
  return runtime.taskRun!.signal.aborted;
});
const wordy = task({ name: 'wordy', batchSize: 2 }, async (n: number) => {
  if (n === 0) await gate('wordy').opened;
  return 'x'.repeat(50_000);
});
const slowToStop = task({ name: 'slow-to-stop', batchSize: 2 }, async (n: number) => {
  note('slow to stop', n);
  await aborted();
  // Its cleaning up, which is well within the grace period.
  await new Promise((resolve) => setTimeout(resolve, 300));
  note('stopped');
});
const blocks = task({ name: 'blocks', batchSize: 3 }, (n: number) => {
  if (n === 1) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  return n;
});
const longNamed = task('長'.repeat(150), () => runtime.taskRun!.taskName);

const fansOut = flow('fans-out', async () => ({
  all: await Promise.all(range(600).map((n) => same(n))),
  piped: await Promise.all(range(600).map(async (n) => double(await add(n, 1)))),
  futures: await Promise.all(range(600).map((n) => double.submit(same.submit(n)))),
  smallMaps: (await Promise.all(range(200).map((n) => add.map([0, 1, 2], n * 3)))).flat(),
}));
const varies = flow('varies', async () => {
  const first = echo.submit(0);
  await first;
  const futures = range(300).map((n) => {
    const variant = describeRun.with({
      taskRunName: `row ${n}`,
      retries: n < 200 ? 1 : 0,
      waitFor: n % 2 ? first : [],
    });
    return withTags([`tag-${n % 3}`], () => variant.submit(n));
  });
  return Promise.all(futures.map((future) => future.result({ raiseOnFailure: false })));
});
const races = flow('races', async ({ how }: { how: 'map' | 'calls' | 'local' }) => {
  const futures =
    how === 'map'
      ? Array.from(straggles.map(range(250), how))
      : range(250).map((n) => straggles.with({ local: how === 'local' }).submit(n, how));
  const first = await Promise.race(futures);
  let count = 0;
  for await (const future of asCompleted(futures)) {
    count++;
    if (count === 249) await record(`${how} others`, await future);
  }
  return { first, all: await Promise.all(futures) };
});
const resumes = flow('resumes', async () => {
  const order: number[] = [];
  const calls = range(150).map(async (n) => {
    order.push(await straggles(n, 'resumes'));
    if (order.length === 149) await record('resumes others');
  });
  await Promise.all(calls);
  const before = await echo(order);
  await suspendFlowRun();
  return { before, after: order };
});
const cancelsOne = flow('cancels-one', async () => {
  const futures = range(150).map((n) => stoppable.submit(n));
  await atGate('may cancel');
  futures[0].cancel();
  return [(await futures[0].wait()).name, await futures[1]];
});
const returnsMuch = flow('returns-much', async () => {
  const futures = Array.from(wordy.map([0, 1]));
  await record('wordy', (await futures[1]).length);
});
const cancelsAll = flow('cancels-all', async () => {
  const futures = Array.from(slowToStop.map([0, 1]));
  await atGate('may cancel all');
  for (const future of futures) future.cancel();
  return 'done';
});
const getsOneLane = flow({ name: 'gets-one-lane', taskRunner: concurrentRunner({ maxWorkers: 2 }) }, async () => {
  echo.submit(0);
  await straggles.map(range(3), 'one lane');
});
const blocksWorker = flow({ name: 'blocks-worker', taskRunner: sequentialRunner() }, () => blocks.map(range(3)));
const signalsOf = async (id: string) =>
  (await historiesOf(id))
    .flat()
    .flatMap((event) => event.workflowExecutionSignaledEventAttributes?.input?.payloads ?? []);
const inOrder = flow({ name: 'in-order', taskRunner: sequentialRunner() }, () => {
  for (const n of range(240)) (n === 120 ? record.with({ local: true }) : record).submit('order', n);
});
const callsLongNamed = flow('calls-long-named', () => Promise.all([longNamed(), longNamed.with({ local: true })()]));

describe.concurrent('many calls of a task', () => {
  test('are batched, however they were made', async () => {
    const run = await fansOut.start();
    expect(await run.result()).toEqual({
      all: range(600),
      piped: range(600).map((n) => 2 * (n + 1)),
      futures: range(600).map((n) => 2 * n),
      smallMaps: range(600),
    });
    // Of 3,600 runs. The first waves of a pipeline may be too small to be batched.
    expect((await activityTypesOf(run.id)).length).toBeLessThan(400);
  });

  test('keep their own names, tags, retries, upstream runs and hooks', async () => {
    const run = await varies.start();
    const expected = range(300).map((n) => `row ${n} tag-${n % 3} ${n % 100 === 7 ? 2 : 1} ${n % 2}`);
    expect(await run.result()).toEqual(expected.map((text, n) => (n === 207 ? new Error('no 207') : text)));
    expect(new Set(noted('hooks')).size).toBe(299);
    const { taskRuns } = await client.flowRuns.inspect(run.id);
    expect(taskRuns.slice(1).map(({ name, upstreamIds }) => [name, upstreamIds.length])).toEqual(
      range(300).map((n) => [`row ${n}`, n % 2]),
    );
  });

  test.for(['map', 'calls', 'local'] as const)(
    'do not wait for a slow one in their batch, which runs once: %s',
    async (how) => {
      const run = await races.start({ how });
      await eventually(() => noted(`${how} others`).length > 0);
      const { taskRuns } = await client.flowRuns.inspect(run.id);
      expect(taskRuns.slice(0, 250).map(({ state }) => state.type)).toEqual([
        'RUNNING',
        ...Array(249).fill('COMPLETED'),
      ]);
      gate(how).open();
      const { first, all } = await run.result();
      expect([first > 0, all]).toEqual([true, range(250)]);
      expect(noted(how)).toEqual(range(250));
      expect(await activityTypesOf(run.id)).toEqual(['straggles', 'record']);
    },
  );

  test('end in the same order when the journal is replayed', async () => {
    const run = await resumes.start();
    await eventually(() => noted('resumes others').length > 0);
    gate('resumes').open();
    await eventually(async () => (await run.fetchState()).name === 'Suspended');
    await resumeFlowRun(run.id);
    const { before, after } = await run.result();
    expect([after, after.at(-1), noted('resumes').length]).toEqual([before, 0, 150]);
  });

  test('are cancelled one by one', async () => {
    const result = cancelsOne();
    await eventually(() => noted('stoppable').length === 150);
    gate('may cancel').open();
    expect(await result).toEqual(['Cancelled', false]);
    expect(noted('stoppable')).toHaveLength(150);
  });

  test('keep large early results out of the history', async () => {
    const run = await returnsMuch.start();
    await eventually(() => noted('wordy').length > 0);
    gate('wordy').open();
    await run.wait();
    const sizes = (await signalsOf(run.id)).map(({ data }) => data!.length);
    expect([noted('wordy'), sizes[0] < 4096]).toEqual([[50_000], true]);
  });

  test('have stopped before their flow ends, when all were cancelled', async () => {
    const result = cancelsAll();
    await eventually(() => noted('slow to stop').length === 2);
    gate('may cancel all').open();
    expect([await result, noted('stopped').length]).toEqual(['done', 2]);
  });

  test('leave a batch whose few lanes are stuck', async () => {
    const result = getsOneLane();
    await eventually(() => noted('one lane').length === 3);
    gate('one lane').open();
    await result;
    expect(noted('one lane')).toEqual([0, 1, 2]);
  });

  test('keep their order under the sequential runner', async () => {
    await inOrder();
    expect(noted('order')).toEqual(range(240));
  });
});

test.runIf(IS_LONG_RUN)('a batch of synchronous runs reports between them', async () => {
  const run = await blocksWorker.start();
  expect(await run.result()).toEqual([0, 1, 2]);
  expect((await signalsOf(run.id)).length).toBeGreaterThan(0);
});

test('a task may have a name that is too long for an activity', async () => {
  const run = await callsLongNamed.start();
  expect(await run.result()).toEqual([longNamed.name, longNamed.name]);
  expect((await activityTypesOf(run.id)).map((type) => Buffer.byteLength(type) <= 255)).toEqual([true]);
  const { taskRuns } = await client.flowRuns.inspect(run.id);
  expect(taskRuns.map(({ taskName }) => taskName)).toEqual([longNamed.name, longNamed.name]);
});
