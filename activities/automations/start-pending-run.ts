import type { Backend } from '../../src/platform/backend.js';
import { publishEvents } from '../../src/features/events/node/publish.js';
import { startDeploymentRun } from '../../src/features/deployments/node/start-deployment-run.js';
import { readRecord } from '../../src/features/deployments/node/store.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { createEvent } from '../../src/features/events/create-event.js';
import { RESOURCE_ID, RESOURCE_NAME, type TenutoEvent } from '../../src/features/events/types.js';
import type { JsonObject } from '../../src/util/json.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { StorageError } from '../../src/platform/storage/errors.js';
import { isoTime } from '../../src/features/automations/triggers/machines/machine.js';
import { renderParameters } from '../../src/features/automations/triggers/parameters.js';
import { digest } from '../../src/util/digest.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { confirmEnd } from './confirm-end.js';
import { automationId } from '../../src/features/events/routes.js';
import { templateVariables } from '../../src/features/automations/template-variables.js';
import { withHeartbeats } from '../liveness/with-heartbeats.js';
import type { AutomationActivities, PendingRun, StartResult } from '../../src/features/automations/types.js';
import { truncate } from '../../src/util/well-formed.js';

const MAX_ERROR_LENGTH = 2000;

async function start(backend: Backend, run: PendingRun): Promise<StartResult> {
  const { key, causes, action, at } = run;
  try {
    for (const event of run.events) await confirmEnd(backend, event);
    const { spec } = await readRecord(backend, action.deployment);
    const parameters = renderParameters(action.parameters, () => templateVariables(run), spec.parameterSchema ?? {});
    const { id } = await startDeploymentRun(backend, {
      deployment: action.deployment,
      // Encoded, so that data which looks like an encoded value stays the data that it is.
      parameters: encodeValue(parameters) as JsonObject,
      jobVariables: action.jobVariables,
      scheduledTime: isoTime(at + action.scheduleAfter * 1000),
      idempotencyKey: `\0trigger ${key}`,
      trigger: { automation: automationId(action), name: action.name, causes },
    });
    return { outcome: 'started', flowRunId: id };
  } catch (error) {
    const isRefusal = error instanceof TenutoError && !(error instanceof StorageError);
    return { outcome: isRefusal ? 'failed' : 'retrying', error: truncate(messageOf(error), MAX_ERROR_LENGTH) };
  }
}

function eventOf(
  { key, causes, action, reason, labels, events }: PendingRun,
  name: string,
  more: JsonObject,
): TenutoEvent {
  const resource = { [RESOURCE_ID]: `prefect.automation.${automationId(action)}`, [RESOURCE_NAME]: action.name };
  const payload = { reason, triggering_labels: labels, triggering_event_id: events.at(-1)?.id ?? null, ...more };
  const draft = { id: `${digest(key)}.${name}`, event: `prefect.automation.${name}`, resource, payload };
  return { ...createEvent(draft, { deployment: action.deployment }), causes };
}

/** Starts the run of a firing, and publishes an event about it. Idempotent. */
async function startPendingRun(backend: Backend, run: PendingRun): Promise<StartResult> {
  const result = await start(backend, run);
  if (result.outcome === 'started')
    await publishEvents(backend, [eventOf(run, 'triggered', { flow_run_id: result.flowRunId })]);
  if (result.outcome === 'failed') {
    await publishEvents(backend, [eventOf(run, 'action.failed', { error: result.error })]);
    logWarning(
      `The trigger "${run.action.name}" fired, and started no run of ${run.action.deployment}: ${result.error}`,
    );
  }
  return result;
}

export function createAutomationActivities(backend: Backend): AutomationActivities {
  return { startOwedRuns: (runs) => withHeartbeats(Promise.all(runs.map((run) => startPendingRun(backend, run)))) };
}
