import { applyTriggers } from '../../automations/node/apply-triggers.js';
import { refuseOldWorkers } from '../../automations/node/old-workers.js';
import type { Backend } from '../../../platform/backend.js';
import { setLimit } from '../../limits/node/limiter.js';
import type { JsonObject } from '../../../util/json.js';
import type { DeploymentTrigger } from '../../automations/triggers/types.js';
import { ensureQueue, readPool } from '../../work-pools/node/store.js';
import { checkRunJobVariables } from '../../work-pools/unsafe-job-variables.js';
import { parameterProblems } from './check-parameters.js';
import { noteWithdrawnBlocks } from './declared-blocks.js';
import {
  type ApplyOutcome,
  type Deployment,
  type DeploymentOverrides,
  type DeploymentRecord,
  toDeployment,
} from '../deployment.js';
import { mergeParameters } from '../merge-parameters.js';
import { normalizeDeployment } from './normalize-deployment.js';
import { Problems } from '../../../util/validation/problems.js';
import { withOverrides } from '../overrides.js';
import { changedFields, revise } from '../revise.js';
import { deploymentId, type DeploymentInput, type DeploymentSpec } from '../spec.js';
import { deploymentEntity, deploymentIndex, findRecord, limitChanges } from './store.js';

export interface Applied {
  /** `unchanged` if the settings were the same, so that no revision was made. */
  outcome: ApplyOutcome;
  /** The deployment as it is now. */
  deployment: Deployment;
}

/** Makes every check that `applyDeployment` makes, and writes nothing. */
export async function checkDeployment(
  backend: Backend,
  input: DeploymentInput,
  poolOf = (name: string) => readPool(backend, name),
): Promise<DeploymentSpec> {
  const spec = normalizeDeployment(input);
  if (spec.triggers.length > 0) {
    spec.triggers = (await import('../../automations/triggers/read-trigger.js')).normalizeTriggers(
      spec.triggers,
    ) as JsonObject[];
  }
  const problems = new Problems();
  for (const { path, message } of await parameterProblems(spec, mergeParameters(spec.parameters), { partial: true })) {
    problems.add(['parameters', ...path], message);
  }
  for (const [index, { parameters, active }] of spec.schedules.entries()) {
    // A scheduled run brings no parameters of its own, so none may be missing.
    const found = await parameterProblems(spec, mergeParameters(spec.parameters, parameters), { partial: !active });
    for (const { path, message } of found) {
      const isInherited = Object.hasOwn(spec.parameters, path[0] ?? '') && !Object.hasOwn(parameters, path[0] ?? '');
      if (!isInherited) problems.add(['schedules', index, 'parameters', ...path], message);
    }
  }
  for (const [index, { jobVariables }] of spec.triggers.entries()) {
    if (spec.workPoolName || Object.keys(jobVariables ?? {}).length === 0) continue;
    problems.add(['triggers', index, 'jobVariables'], 'Job variables need a work pool. Name one, or remove them.');
  }
  const subject = `The deployment "${deploymentId(spec)}"`;
  problems.throwIfAny(subject);
  if (spec.triggers.some(({ collect }) => collect)) await refuseOldWorkers(backend, 'A trigger that collects');
  if (!spec.workPoolName) return spec;
  const pool = await poolOf(spec.workPoolName);
  for (const [index, { jobVariables }] of spec.triggers.entries()) {
    const variables = (jobVariables ?? {}) as JsonObject;
    problems.check(['triggers', index, 'jobVariables'], () => checkRunJobVariables(variables, pool.name, pool));
  }
  problems.throwIfAny(subject);
  return spec;
}

/** Without `overrides`, an operator's changes stay. The operation that 0.1.0 knows is used wherever it will do. */
async function saveRecord(
  backend: Backend,
  spec: DeploymentSpec,
  old: DeploymentRecord | undefined,
  overrides: DeploymentOverrides | undefined,
): Promise<{ outcome: ApplyOutcome; record: DeploymentRecord }> {
  const entity = deploymentEntity(backend, deploymentId(spec));
  const revised = revise(old, spec, new Date().toISOString());
  const isOverridden = overrides && changedFields(revised, withOverrides(revised, overrides)).length > 0;
  const isCurrent = old && old.pausedBy !== 'shutdown' && changedFields(old.spec, spec).length === 0;
  if (isCurrent && !isOverridden) return { outcome: 'unchanged', record: old };
  await noteWithdrawnBlocks(backend, old?.spec, spec);
  return isOverridden ? entity.call('applyWithOverrides', { spec, overrides }) : entity.call('apply', spec);
}

/** Creates or updates a deployment. Every step can be repeated, so deploying again mends a deploy that was cut short. */
export const applyDeployment = (
  backend: Backend,
  input: DeploymentInput,
  overrides?: DeploymentOverrides,
): Promise<Applied> => limitChanges(backend, () => apply(backend, input, overrides));

async function apply(backend: Backend, input: DeploymentInput, overrides?: DeploymentOverrides): Promise<Applied> {
  const spec = await checkDeployment(backend, input);
  const id = deploymentId(spec);
  const old = await findRecord(backend, id);
  // Before it is listed, which would have what 0.1.0 deleted under this id restored.
  if (!old) await deploymentEntity(backend, id).discardUnwanted();
  await Promise.all([
    deploymentIndex(backend).add(id),
    setLimit(backend, { kind: 'deployment', name: id }, spec.concurrencyLimit?.limit ?? null),
    spec.workPoolName && spec.workQueueName && ensureQueue(backend, spec.workPoolName, spec.workQueueName),
  ]);
  const { outcome, record } = await saveRecord(backend, spec, old, overrides);
  await applyTriggers(backend, id, spec.triggers as DeploymentTrigger[]);
  return { outcome, deployment: toDeployment(record) };
}
