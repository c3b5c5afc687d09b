import { flow, rateLimit, task } from 'tenuto';

interface Calls {
  name: string;
  count: number;
}

async function pass(name: string): Promise<number> {
  await rateLimit(name);
  return Date.now();
}

export const atOnce = ({ name, count }: Calls) => Promise.all(Array.from({ length: count }, () => pass(name)));

export async function inARow({ name, count }: Calls): Promise<number[]> {
  const times: number[] = [];
  while (times.length < count) times.push(await pass(name));
  return times;
}

const limited = task('limited', (name: string) => pass(name));
const clock = task('clock', () => Date.now());

export const inTasks = flow('in-tasks', ({ name, count }: Calls) =>
  limited.map(Array<string>(count).fill(name)).result(),
);
export const flowAtOnce = flow('flow-at-once', (calls: Calls) => atOnce(calls));
export const flowInARow = flow('flow-in-a-row', (calls: Calls) => inARow(calls));

/** The times are the tasks' own. */
export const beforeTasks = flow('before-tasks', async ({ name, count }: Calls) => {
  const futures = [];
  while (futures.length < count) {
    await rateLimit(name);
    futures.push(clock.submit());
  }
  return Promise.all(futures.map((future) => future.result()));
});
