import { flow, task } from 'tenuto';

export const gauge = { inside: new Map<number, number>(), most: 0 };

/** It gives up the event loop once, so that runs overlap and the gauge can see a limit that does not hold. */
async function addOne(n: number, keys: number): Promise<number> {
  const key = n % keys;
  const inside = (gauge.inside.get(key) ?? 0) + 1;
  gauge.inside.set(key, inside);
  gauge.most = Math.max(gauge.most, inside);
  await new Promise(setImmediate);
  gauge.inside.set(key, gauge.inside.get(key)! - 1);
  return n + 1;
}

const TASKS = {
  plain: task('plain', addOne),
  tagged: task({ name: 'tagged', tags: ['fifty'] }, addOne),
  declared: task({ name: 'declared', concurrency: { limit: 50 } }, addOne),
  keyed: task({ name: 'keyed', concurrency: { limit: 2, key: ({ args: [n, keys] }) => String(n % keys) } }, addOne),
};

export interface LimitedMap {
  kind: keyof typeof TASKS;
  count: number;
  keys: number;
}

export const limitedMap = flow('limited-map', async ({ kind, count, keys }: LimitedMap) => {
  const results = await TASKS[kind].map([...Array(count).keys()], keys);
  return results.reduce((total, result) => total + result, 0);
});
