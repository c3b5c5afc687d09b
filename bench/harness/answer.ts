import { createInterface } from 'node:readline';

/** Does `size` units of one kind of work, and gives the sum of their results. It may keep its own time, and add a note. */
export type Work = (size: number) => Promise<number | { result: number; ms: number; note?: string }>;

/** A peer's side of the protocol: each line `WORK SIZE` on stdin gets one line of JSON on stdout. */
export async function answer(works: Record<string, Work>): Promise<void> {
  // Keeps the process, and so its worker, warm between rounds.
  const keepWarm = setInterval(() => undefined, 1000);
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, size] = line.split(' ');
    const began = performance.now();
    const outcome = await works[name!]!(Number(size));
    console.log(
      JSON.stringify(typeof outcome === 'number' ? { result: outcome, ms: performance.now() - began } : outcome),
    );
  }
  clearInterval(keepWarm);
}

/** A work that is set up by its first round, which is the warm-up. */
export function setUpOnce(setUp: () => Promise<Work>): Work {
  let work: Work | undefined;
  return async (size) => (work ??= await setUp())(size);
}

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
export const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);

export async function inARow(count: number, step: (n: number) => Promise<number>): Promise<number> {
  let total = 0;
  for (let n = 0; n < count; n++) total += await step(n);
  return total;
}
