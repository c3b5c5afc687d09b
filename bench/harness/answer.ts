import { createInterface } from 'node:readline';

/** Does `size` units of one kind of work, and gives the sum of their results. */
export type Work = (size: number) => Promise<number>;

/** A peer's side of the protocol: each line `WORK SIZE` on stdin gets one line of JSON on stdout. */
export async function answer(works: Record<string, Work>): Promise<void> {
  // Keeps the process, and so its worker, warm between rounds.
  const keepWarm = setInterval(() => undefined, 1000);
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, size] = line.split(' ');
    const began = performance.now();
    const result = await works[name!]!(Number(size));
    console.log(
      JSON.stringify({ result, ms: performance.now() - began, peakMb: process.resourceUsage().maxRSS / 1024 }),
    );
  }
  clearInterval(keepWarm);
}

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
export const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);

export async function inARow(count: number, step: (n: number) => Promise<number>): Promise<number> {
  let total = 0;
  for (let n = 0; n < count; n++) total += await step(n);
  return total;
}
