import { QueryNotRegisteredError, WorkflowNotFoundError } from '@temporalio/client';
import type { Backend } from '../../src/platform/backend.js';
import type { FlowCheck, FlowHealth, LimiterActivities } from '../../src/features/limits/protocol.js';
import { SLOTS } from '../../src/features/limits/run-protocol.js';

export function createLimiterActivities({ temporal }: Backend): LimiterActivities {
  /** A run is alive if a worker answers its query, or one of its tasks has a recent heartbeat. */
  async function check({ flowRunId, patienceMs, needsWorker }: FlowCheck): Promise<FlowHealth> {
    const run = temporal.workflow.getHandle(flowRunId);
    let hasBusyTask = false;
    try {
      const { status, raw } = await run.describe();
      if (!['RUNNING', 'CONTINUED_AS_NEW'].includes(status.name)) return { type: 'ended' };
      if (!needsWorker) return { type: 'open' };
      hasBusyTask = (raw.pendingActivities ?? []).some(
        ({ lastHeartbeatTime }) => Date.now() - Number(lastHeartbeatTime?.seconds ?? 0) * 1000 < patienceMs,
      );
      return { type: 'alive', tickets: await run.query<string[]>(SLOTS) };
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return { type: 'ended' };
      if (!needsWorker) return { type: 'open' };
      return { type: hasBusyTask || error instanceof QueryNotRegisteredError ? 'alive' : 'silent' };
    }
  }

  return {
    checkFlowRuns: (checks) =>
      Promise.all(checks.map((one) => temporal.withDeadline(Date.now() + one.patienceMs, () => check(one)))),
  };
}
