import { setTimeout as delay } from 'node:timers/promises';
import { flow, task } from 'tenuto';

export const gauge = { inside: 0, most: 0 };

const step = task('step', async (n: number, ms: number) => {
  gauge.most = Math.max(gauge.most, ++gauge.inside);
  if (ms > 0) await delay(ms);
  gauge.inside--;
  return n + 1;
});

interface Work {
  count: number;
  tags: string[];
  ms?: number;
}

export const mapped = flow('mapped', async ({ count, tags, ms = 0 }: Work) => {
  const results = await step.with({ tags }).map([...Array(count).keys()], ms);
  return results.reduce((total, result) => total + result, 0);
});

export const inARow = flow('in-a-row', async ({ count, tags }: Work) => {
  let total = 0;
  for (let n = 0; n < count; n++) total += await step.with({ tags })(n, 0);
  return total;
});
