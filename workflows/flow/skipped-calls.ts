import { USES_SHIELD_GLOBAL } from '../../src/features/transactions/shield-mark.js';
import { current } from '../current.js';
import { skipsCalls } from '../engine/engine.js';

const waits = new Set<(error: Error) => void>();

/** Whether the version of the flow code that this run is on mentions `shield`. */
export const usesShield = (): boolean => USES_SHIELD_GLOBAL in globalThis;

/** For a wait that a stop does not end. Code that uses `shield` must reach its `finally` blocks all the same. */
export function abortable<T>(wait: Promise<T>): Promise<T> {
  if (!usesShield()) return wait;
  return new Promise((resolve, reject) => {
    waits.add(reject);
    void wait.then(resolve, reject).then(() => waits.delete(reject));
  });
}

/** Ends those waits and the skipped calls with `error`, and says whether there were any. */
export function abortWaits(error: Error): boolean {
  if (!usesShield()) return false;
  const rejects = [...waits];
  waits.clear();
  for (const reject of rejects) reject(error);
  return current.parts!.engine.scope.cancelSkipped(error.message) || rejects.length > 0;
}

/** Says whether a stop skips the call that the flow is making. Call this while the user's line is still on the stack. */
export function warnIfSkipped(call: () => string): boolean {
  const { execution } = current;
  const stop = execution && skipsCalls(execution.parts.engine) && execution.stopped;
  if (!stop) return false;
  const [why, hook] = stop.isCancelled()
    ? ['is being cancelled', 'onCancellation']
    : [`is ending in state ${stop.name}`, stop.isCrashed() ? 'onCrashed' : 'onFailure'];
  execution.warnOnce(
    `${call()} was skipped, because the flow run ${why}. Wrap clean-up in shield(), or put it in the flow's ${hook} hook.`,
  );
  return true;
}
