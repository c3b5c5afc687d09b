import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { inARow, type Work } from './answer.js';

/** Sends events one at a time. Its time is the mean from sending one until its run reports `arrived` in this process. */
export function eventToRun(send: (n: number) => Promise<unknown>): Work {
  return async (size) => {
    let ms = 0;
    const result = await inARow(size, async (n) => {
      const began = performance.now();
      const arrival = once(process, 'arrived').then(([got]) => {
        ms += performance.now() - began;
        return got as number;
      });
      await send(n);
      const got = await arrival;
      // Lets the run end, so that it does not slow the next one.
      await delay(250);
      return got + 1;
    });
    return { result, ms: ms / size };
  };
}
