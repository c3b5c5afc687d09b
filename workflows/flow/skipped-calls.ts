import { current } from '../current.js';

/** A flow that is being stopped gets no new work done. Call this while the user's line is still on the stack. */
export function warnIfSkipped(call: () => string): void {
  const { execution } = current;
  const stop = execution?.parts.engine.isStopping && execution.stopped;
  if (!stop) return;
  const [why, hook] = stop.isCancelled()
    ? ['is being cancelled', 'onCancellation']
    : [`is ending in state ${stop.name}`, stop.isCrashed() ? 'onCrashed' : 'onFailure'];
  execution.warnOnce(
    `${call()} was skipped, because the flow run ${why}. The call never returns. Put clean-up in the flow's ${hook} hook.`,
  );
}
