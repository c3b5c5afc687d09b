import { condition, defineSignal, proxyLocalActivities, setHandler, startChild } from '@temporalio/workflow';

const { arrive } = proxyLocalActivities<{ arrive(n: number): Promise<void> }>({ startToCloseTimeout: '10s' });

export const child = (n: number): Promise<void> => arrive(n);

export async function listener(): Promise<void> {
  setHandler(defineSignal<[number]>('event'), async (n) => void (await startChild(child, { args: [n] })));
  await condition(() => false);
}
