import { condition, defineSignal, defineUpdate, setHandler } from '@temporalio/workflow';

/** The least that a limiter can be on the bare SDK: an update to take a slot, and a signal to free it. */
export async function bareLimiter(): Promise<void> {
  let held = 0;
  setHandler(defineUpdate<number>('take'), () => ++held);
  setHandler(defineSignal('free'), () => void held--);
  await condition(() => false);
}
