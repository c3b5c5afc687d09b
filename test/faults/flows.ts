import { setTimeout as delay } from 'node:timers/promises';
import { concurrency, emitEvent, flow, pauseFlowRun, rateLimit, runtime, sleep, suspendFlowRun, task } from 'tenuto';
import { z } from 'zod';
import { begin, hold } from './ledger.js';

type Stamped = { value: number; stamp: string };
type Numbered = { n: number };

const upTo = (length: number): number[] => Array.from({ length }, (_, index) => index);
const sum = (results: Stamped[]): number => results.reduce((total, { value }) => total + value, 0);

async function double(step: string, value: number, ms = 300): Promise<Stamped> {
  const stamp = begin(step);
  await delay(ms);
  return { value: 2 * value, stamp };
}

const plain = task('plain', (step: string, value: number) => double(step, value));

/** A local task is handed out with its workflow task, whose time is the flow's clock. */
const local = task({ name: 'local', local: true }, async (value: number, handedOutAt: number) => {
  const stamp = begin('local', handedOutAt);
  await delay(50);
  return { value: 2 * value, stamp };
});

/** It needs all its retries, so one that is spent on a lost worker fails the run. */
const flaky = task({ name: 'flaky', retries: 2, retryDelaySeconds: 0.2 }, async (value: number) => {
  const result = await double('flaky', value, 100);
  if (runtime.taskRun!.runCount <= 2) throw new Error('Not yet.');
  return result;
});

const item = task({ name: 'item', retries: 1 }, async (index: number, n: number) => {
  const result = await double(`item ${index}`, index + n, 20);
  if (index % 50 === 49 && runtime.taskRun!.runCount === 1) throw new Error('Not yet.');
  return result;
});

const tagged = task({ name: 'tagged', tags: ['narrow'] }, async (value: number) => {
  const stamp = begin(`tagged ${value}`);
  await hold('tag', 600, runtime.taskRun!.signal);
  return { value, stamp };
});

const guarded = task('guarded', async (value: number) => {
  const stamp = begin(`guarded ${value}`);
  await concurrency('narrow', ({ signal }) => hold('global', 600, signal), { strict: true });
  return { value, stamp };
});

const inflate = task('inflate', async (step: string, text: string) => ({
  ...(await double(step, text.length)),
  text: `${text}${step.padEnd(70_000, '.')}`,
}));

export const chain = flow('chain', async ({ n }: Numbered) => {
  const first = await plain('first', n);
  const second = await flaky(first.value);
  await sleep({ seconds: 0.5 });
  return (await plain('last', (await local(second.value, Date.now())).value)).value;
});

export const fanOut = flow('fan-out', async ({ n }: Numbered) => sum(await item.map(upTo(150), n)));

export const limited = flow({ name: 'limited', labels: ['narrow'] }, async ({ n }: Numbered) => {
  await rateLimit('paced');
  // Five runs join the line together, and four each by itself.
  const [byTag, byName] = await Promise.all([tagged.map(upTo(4 + (n % 2))), guarded.map(upTo(4))]);
  return sum([...byTag, ...byName, await concurrency('whole', () => plain('inside', n))]);
});

export const paused = flow('paused', async ({ n }: Numbered) => {
  const waitForInput = z.object({ amount: z.number() });
  const before = await plain('before', n);
  const first = await pauseFlowRun({ key: 'pause', waitForInput });
  const between = await plain('between', first.amount);
  const second = await suspendFlowRun({ key: 'suspend', waitForInput });
  return sum([before, between, await plain('after', second.amount)]);
});

export const bulky = flow('bulky', async ({ text }: Numbered & { text: string }) => {
  for (const step of ['one', 'two', 'three']) ({ text } = await inflate(step, text));
  return text.length;
});

export const child = flow('child', async ({ n }: Numbered) => (await plain('only', n)).value);

export const nested = flow({ name: 'nested', retries: 1 }, async ({ n }: Numbered) => {
  const own = await plain('own', n);
  const [a, b] = await child.map([{ n }, { n: n + 1 }]);
  await emitEvent({ event: 'faults.cause', resource: { 'prefect.resource.id': `emitted-by.${runtime.flowRun!.id}` } });
  if (runtime.flowRun!.runCount === 1) throw new Error('Not yet.');
  return own.value + a + b;
});

export const triggered = flow('triggered', async ({ cause }: { cause: string }) => cause);

export const ticked = flow('ticked', async () => runtime.flowRun!.scheduledStartTime.getTime());
