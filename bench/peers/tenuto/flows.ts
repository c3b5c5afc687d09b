import { flow, INPUTS, sequentialRunner, sleep, task, threadRunner } from 'tenuto';
import { inARow, range, sum } from '../../harness/answer.js';

type Size = { size: number };

const addOne = task('add-one', (n: number) => n + 1);
const passOn = task('pass-on', (n: number) => n);
const addOneLocally = task({ name: 'add-one-locally', local: true }, (n: number) => n + 1);
const addOneCached = task({ name: 'add-one-cached', cachePolicy: INPUTS }, (n: number) => n + 1);
const addOneLater = task('add-one-later', async (n: number) => {
  await sleep({ seconds: 0.1 });
  return n + 1;
});
const addOneSlowly = task('add-one-slowly', (n: number) => {
  let x = n;
  for (let step = 0; step < 1e8; step++) x = (Math.imul(x, 1103515245) + 12345) | 0;
  return n + (Number.isInteger(x) ? 1 : 0);
});

export const empty = flow('empty', ({ n }: { n: number }) => n + 1);
export const oneTask = flow('one-task', ({ n }: { n: number }) => addOne(n));
export const row = flow('row', ({ size }: Size) => inARow(size, (n) => addOne(n)));
export const localRow = flow('local-row', ({ size }: Size) => inARow(size, (n) => addOneLocally(n)));
export const subflows = flow('subflows', ({ size }: Size) => inARow(size, (n) => empty({ n })));
export const map = flow('map', async ({ size }: Size) => sum(await addOne.map(range(size))));
export const promiseAll = flow('promise-all', async ({ size }: Size) =>
  sum(await Promise.all(range(size).map((n) => addOne(n)))),
);
export const submits = flow('submits', async ({ size }: Size) => {
  const futures = range(size).map((n) => addOne.submit(n));
  return inARow(size, (n) => futures[n]!);
});
export const chainedMaps = flow('chained-maps', async ({ size }: Size) =>
  sum(await passOn.map(addOne.map(range(size)))),
);
export const pipeline = flow('pipeline', async ({ size }: Size) =>
  sum(await Promise.all(range(size).map(async (n) => passOn(await addOne(n))))),
);
export const cachedMap = flow('cached-map', async ({ size }: Size) => sum(await addOneCached.map(range(size))));
export const waitingMap = flow('waiting-map', async ({ size }: Size) => sum(await addOneLater.map(range(size))));

const computes = async ({ size }: Size) => sum(await addOneSlowly.map(range(size)));
export const sequential = flow({ name: 'sequential', taskRunner: sequentialRunner() }, computes);
export const threads = flow({ name: 'threads', taskRunner: threadRunner() }, computes);
