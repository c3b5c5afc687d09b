// The flows whose runs are recorded. A replay uses the code that was stored with them, so this file is free to change.
import {
  addAssetMetadata,
  concurrency,
  emitEvent,
  flow,
  getRunLogger,
  INPUTS,
  materialize,
  pauseFlowRun,
  rateLimit,
  runDeployment,
  runtime,
  sequentialRunner,
  sleep,
  suspendFlowRun,
  task,
  wait,
} from 'tenuto';
import { z } from 'zod';

const range = (length: number): number[] => Array.from({ length }, (_, n) => n);
const nothing = (): void => undefined;

const addOne = task('add-one', (n: number) => n + 1);
const addOneLocally = task({ name: 'add-one-locally', local: true }, (n: number) => n + 1);
const limited = task({ name: 'limited', tags: ['one'] }, async (n: number) => {
  await sleep({ seconds: 0.05 });
  return n;
});
const lengthOf = task('length-of', (text: string) => text.length);
const forever = task('forever', () => sleep({ seconds: 3600 }));
const broken = task('broken', (): number => {
  throw new RangeError('Broken on purpose');
});
const flaky = task({ name: 'flaky', retries: 1, retryDelaySeconds: 0.1 }, (n: number) => {
  if (n % 100 === 0 && runtime.taskRun!.runCount === 1) throw new Error('The first attempt fails');
  return n;
});

export const everyKindOfValue = task({ name: 'every-kind-of-value', cachePolicy: INPUTS }, (n: number) => ({
  date: new Date(n),
  map: new Map([[n, new Set([BigInt(n)])]]),
  bytes: Uint8Array.of(n),
  odd: [undefined, NaN, -0, Infinity],
}));

const raw = materialize('file://raw.csv', 'raw', () => {
  addAssetMetadata('file://raw.csv', { rows: 1 });
  return 1;
});
const clean = materialize('file://clean.csv', 'clean', (rows: number) => rows);

export const child = flow('child', ({ n = 0 }: { n?: number }) => addOne(n));

export const tasks = flow({ name: 'tasks', onRunning: nothing, onCompletion: nothing }, async () => {
  getRunLogger().info('A line from the flow');
  const first = addOne.submit(await addOne(0));
  await wait([addOne.submit(broken.submit())]);
  await sleep({ seconds: 0.1 });
  return [await addOne(first), await addOne.map([1, 2, 3]), await everyKindOfValue(7)];
});

export const batches = flow('batches', async () => (await flaky.map(range(300))).length);
export const sequential = flow({ name: 'sequential', taskRunner: sequentialRunner() }, () => addOne.map(range(3)));
export const localTasks = flow('local-tasks', async () => addOneLocally(await addOneLocally(0)));
export const large = flow('large', ({ text }: { text: string }) => lengthOf(text));
export const subflows = flow('subflows', async () => [await child({ n: 1 }), await child.map([{ n: 2 }, { n: 3 }])]);
export const failed = flow({ name: 'failed', onFailure: nothing }, async () => (await addOne(0)) + (await broken()));
export const timedOut = flow({ name: 'timed-out', timeoutSeconds: 1 }, () => forever());
export const cancelled = flow({ name: 'cancelled', onCancellation: nothing }, () => Promise.all([forever(), paused()]));

export const retries = flow({ name: 'retries', retries: 1, retryDelaySeconds: 0.1 }, async () => {
  const n = await flaky(0);
  if (runtime.flowRun!.runCount === 1) throw new Error('The first attempt fails');
  return n;
});

export const rollover = flow('rollover', async () => {
  let n = await child({ n: 0 });
  while (n < 30) n = await addOne(n);
  return n;
});

export const paused = flow('paused', async () => {
  const { n } = await pauseFlowRun({ key: 'approval', waitForInput: z.object({ n: z.number() }) });
  return addOne(n);
});

export const suspended = flow('suspended', async () => {
  const n = await addOne(0);
  await suspendFlowRun();
  return addOne(n);
});

export const slots = flow({ name: 'slots', labels: ['one'] }, async () => {
  await rateLimit('rate');
  return [await concurrency('one', () => addOne(0)), await limited.map(range(3)), await limited.map(range(6))];
});

export const events = flow('events', async () => {
  await emitEvent({ id: 'ping-1', event: 'ping', resource: { 'prefect.resource.id': 'compat' }, payload: { n: 5 } });
  return addOne(0);
});

export const assets = flow('assets', async () => clean(await source()));
export const source = flow('source', () => raw());
export const deployer = flow('deployer', async () => (await runDeployment('child/triggered')).result());
