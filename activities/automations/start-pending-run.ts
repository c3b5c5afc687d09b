import type { Backend } from '../../src/platform/backend.js';
import { publishEvents } from '../../src/features/events/node/publish.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { automationId } from '../../src/features/events/routes.js';
import { runUiUrl } from '../../src/features/flow-runs/ui-url.js';
import type { PendingRun, StartResult } from '../../src/features/automations/types.js';
import { digest } from '../../src/util/digest.js';
import { withConfirmedEnds } from './confirm-end.js';
import { firingEvent } from './firing-event.js';
import { resultOfError, startTriggeredRun } from './start-triggered-run.js';

/** Starts the run of a firing of a deployment's trigger, and publishes an event about it. Idempotent. */
export async function startPendingRun(backend: Backend, run: PendingRun): Promise<StartResult> {
  const { key, causes, action } = run;
  const { deployment, name } = action;
  const automation = { id: automationId(action), name };
  const context = { id: digest(key), automation, deployment, runUrl: (id: string) => runUiUrl(backend.target, id) };
  const result = await withConfirmedEnds(backend, run)
    .then((firing) => startTriggeredRun(backend, firing, { ...action, key, causes }, context))
    .catch(resultOfError);
  const source = { ...run, automation, deployment };
  if (result.outcome === 'started') {
    await publishEvents(backend, [firingEvent(source, 'triggered', { flow_run_id: result.flowRunId })]);
  }
  if (result.outcome === 'failed') {
    await publishEvents(backend, [firingEvent(source, 'action.failed', { error: result.error })]);
    logWarning(`The trigger "${name}" fired, and started no run of ${deployment}: ${result.error}`);
  }
  return result;
}
