import { setMaxListeners } from 'node:events';
import type { Caller } from '../../src/features/limits/node/with-slots.js';
import type { HeldSlots, SlotAsk } from '../../src/features/limits/slot-options.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { currentContext, logSourceOf, type Services } from '../context.js';
import type { ActiveTask } from '../task/active-task.js';

/** `concurrency` and `rateLimit` in a task or a plain script. */
export async function withSlotsInNode<T>(
  services: Services,
  ask: SlotAsk,
  fn: (held: HeldSlots) => T,
): Promise<Awaited<T>> {
  const context = currentContext();
  if (context.sketch) return await fn({ signal: new AbortController().signal });
  const [{ withSlots }, { callWithRetry }, backend] = await Promise.all([
    import('../../src/features/limits/node/with-slots.js'),
    import('../../src/platform/connection/call-with-retry.js'),
    (context.services ?? services).backend(),
  ]);
  const warn = (message: string): void => logWarning(message, logSourceOf(context));
  const task = context.run && taskOf(context.run);
  let hasBegun = false;
  const use = () =>
    withSlots({ backend, warn, task }, ask, (held) => {
      hasBegun = true;
      return fn(held);
    });
  // A restart of the server must not fail a task. A script gets the error at once.
  return await callWithRetry(use, () => task !== undefined && !task.signal.aborted && !hasBegun);
}

function taskOf(run: ActiveTask): Caller['task'] {
  const { name, flowRunId, signal } = run;
  // A body may well wait for hundreds of slots at once.
  setMaxListeners(0, signal);
  return {
    name,
    flowRunId,
    signal,
    abort: (reason) => run.abortSignal(reason),
    onGivenUp(callback) {
      let grace: NodeJS.Timeout | undefined;
      const removeListener = run.whenStopped(({ hasGrace }) => {
        grace = setTimeout(callback, hasGrace ? graceSeconds() * 1000 : 0).unref();
      });
      return () => {
        removeListener();
        clearTimeout(grace);
      };
    },
  };
}
