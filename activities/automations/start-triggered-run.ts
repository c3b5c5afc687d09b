import { encodeValue } from '../../src/core/values/encode.js';
import { type FiringContext, templateVariables } from '../../src/features/automations/template-variables.js';
import { type Firing, isoTime } from '../../src/features/automations/triggers/machines/machine.js';
import { renderParameters } from '../../src/features/automations/triggers/parameters.js';
import type { PendingRun, StartResult } from '../../src/features/automations/types.js';
import { startDeploymentRun } from '../../src/features/deployments/node/start-deployment-run.js';
import { readRecord } from '../../src/features/deployments/node/store.js';
import type { Backend } from '../../src/platform/backend.js';
import { StorageError } from '../../src/platform/storage/errors.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { truncate } from '../../src/util/well-formed.js';

const MAX_ERROR_LENGTH = 2000;

type TriggeredRun = Omit<PendingRun['action'], 'name'> & Pick<PendingRun, 'key' | 'causes'>;

/** The same `key` starts no second run. */
export async function startTriggeredRun(backend: Backend, firing: Firing, run: TriggeredRun, context: FiringContext) {
  const { deployment, jobVariables, scheduleAfter, key, causes } = run;
  const { spec } = await readRecord(backend, deployment);
  const variables = () => templateVariables(firing, context);
  const parameters = renderParameters(run.parameters, variables, spec.parameterSchema ?? {});
  const { id } = await startDeploymentRun(backend, {
    deployment,
    // Encoded, so that data which looks like an encoded value stays the data that it is.
    parameters: encodeValue(parameters) as JsonObject,
    jobVariables,
    scheduledTime: isoTime(firing.at + scheduleAfter * 1000),
    idempotencyKey: `\0trigger ${key}`,
    trigger: { automation: context.automation.id, name: context.automation.name, causes },
  });
  return { outcome: 'started', flowRunId: id } satisfies StartResult;
}

/** Tenuto's errors mean that the request is wrong. Any other may pass. */
export function resultOfError(thrown: unknown) {
  const error = truncate(messageOf(thrown), MAX_ERROR_LENGTH);
  const isRefusal = thrown instanceof TenutoError && !(thrown instanceof StorageError);
  return isRefusal ? ({ outcome: 'failed', error } as const) : ({ outcome: 'retrying', error } as const);
}
