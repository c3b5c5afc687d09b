import { proxyActivities } from '@temporalio/workflow';
import { double, doubled } from './flows.js';

const { negate } = proxyActivities<{ negate(n: number): Promise<number> }>({ startToCloseTimeout: '1m' });

export async function ownWorkflow(): Promise<number[]> {
  const batched = await double.map(Array.from({ length: 150 }, (_, n) => n + 1));
  return [await double(0), ...(await double.map([1, 2])), batched.length, await negate(1), await doubled({ n: 3 })];
}
