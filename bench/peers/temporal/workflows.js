import { continueAsNew, executeChild, proxyActivities, proxyLocalActivities } from '@temporalio/workflow';

export { child, listener } from '../../flows/events-bare.js';

const { addOne, addOneLater } = proxyActivities({ startToCloseTimeout: '1m' });
const local = proxyLocalActivities({ startToCloseTimeout: '1m' });

async function inARow(size, step) {
  let total = 0;
  for (let n = 0; n < size; n++) total += await step(n);
  return total;
}

export const empty = async (n) => n + 1;
export const oneTask = (n) => addOne(n);
export const row = (size) => inARow(size, (n) => addOne(n));
export const localRow = (size) => inARow(size, (n) => local.addOne(n));
export const subflows = (size) => inARow(size, (n) => executeChild(empty, { args: [n] }));

/** Three lanes: a limit within one run, as the SDK has none across runs. */
export async function limited(size) {
  let [next, total] = [0, 0];
  async function lane() {
    while (next < size) await addOneLater(next++).then((result) => (total += result));
  }
  await Promise.all([lane(), lane(), lane()]);
  return total;
}

/** One activity an item, in windows that stay under the limit on pending activities. */
export async function map(size, from = 0, total = 0) {
  for (let done = 0; from < size && done < 5000; done += 1000) {
    const window = Array.from({ length: Math.min(1000, size - from) }, () => addOne(from++));
    for (const result of await Promise.all(window)) total += result;
  }
  return from < size ? continueAsNew(size, from, total) : total;
}
