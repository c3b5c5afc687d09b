import { flow, pauseFlowRun, runtime, task } from 'tenuto';
import { inARow, range, sum } from '../harness/answer.js';

type Size = { size: number };

const ran = new Set<string>();
const addOne = task('add-one', (n: number) => n + 1);
const addOneOnce = task('add-one-once', (n: number, _now: number, _random: number) => {
  const call = `${n} of run ${runtime.flowRun!.id}`;
  if (ran.has(call)) throw new Error(`Call ${call} ran twice.`);
  ran.add(call);
  return n + 1;
});
const makeText = task('make-text', (length: number) => 'x'.repeat(length));
const makeBytes = task('make-bytes', (length: number) => new Uint8Array(length));
const lengthOf = task('length-of', (value: { length: number }) => value.length);
const firstPlusOne = task('first-plus-one', (text: string) => parseInt(text, 10) + 1);
const child = flow('child', ({ n }: { n: number }) => n + 1);

const inOrder = (results: number[]): number => (results.every((result, n) => result === n + 1) ? sum(results) : NaN);
const bulky = (size: number): string[] => range(size).map((n) => String(n).padEnd(100_000, 'x'));

export const map = flow('map', async ({ size }: Size) => inOrder(await addOne.map(range(size))));
export const submits = flow('submits', async ({ size }: Size) =>
  inOrder(await Promise.all(range(size).map((n) => addOne.submit(n)))),
);
export const row = flow('row', async ({ size }: Size) => {
  const starts: number[] = [];
  const result = await inARow(size, (n) => {
    if (n % 1000 === 0) starts.push(Date.now());
    return addOneOnce(n, Date.now(), Math.random());
  });
  return { result, thousands: starts.map((start, index) => (starts[index + 1] ?? Date.now()) - start) };
});
export const subflows = flow('subflows', async ({ size }: Size) =>
  inOrder(await child.map(range(size).map((n) => ({ n })))),
);
export const text = flow('text', async ({ size }: Size) => lengthOf(await makeText(size)));
export const bytes = flow('bytes', ({ size }: Size) => lengthOf(makeBytes.submit(size)));
export const mappedInputs = flow('mapped-inputs', async ({ size }: Size) =>
  inOrder(await firstPlusOne.map(bulky(size))),
);
export const submittedInputs = flow('submitted-inputs', async ({ size }: Size) =>
  inOrder(await Promise.all(bulky(size).map((input) => firstPlusOne.submit(input)))),
);
export const waiting = flow('waiting', async ({ n }: { n: number }) => {
  await pauseFlowRun();
  return n + 1;
});
