import { createHash, randomUUID } from 'node:crypto';
import type { Backend } from '../../../platform/backend.js';
import { publishStateChange } from '../../events/node/publish.js';
import { startFlowRun } from '../../flow-runs/node/start-flow-run.js';
import { UsageError } from '../../../util/errors.js';
import { contextOfFlowRun } from '../../events/run-context.js';
import type { RunSlots } from '../../limits/types.js';
import { ParameterError } from '../../../core/parameters/validate.js';
import { generatedRunName } from '../../../core/runs/generated-name.js';
import type { Launch } from '../../../core/runs/launch.js';
import { mergePriorities } from '../../../core/runs/priority.js';
import { runMemo, type RunRecord } from '../../../core/runs/run-record.js';
import type { Tick } from '../../schedules/due-ticks.js';
import { parseInstant } from '../../schedules/parse-time.js';
import { Pending, Scheduled } from '../../../core/states/factories.js';
import { toStateRecord } from '../../../core/states/record.js';
import { findPool, queueOf, readPool } from '../../work-pools/node/store.js';
import { DEFAULT_QUEUE, poolTaskQueue, queueLimitName } from '../../work-pools/work-pool.js';
import { parameterProblems } from './check-parameters.js';
import { readJobVariables } from '../../work-pools/job-variables.js';
import { checkRunJobVariables } from '../../work-pools/unsafe-job-variables.js';
import { logWarning } from '../../../platform/logging/log.js';
import { mergeParameters } from '../merge-parameters.js';
import { FieldReader } from '../../../util/validation/field-reader.js';
import { InvalidSettingsError } from '../../../util/validation/problems.js';
import { type DeploymentRunRequest, LONGEST_DELAY_MS } from '../run-request.js';
import { DEFAULT_TASK_QUEUE, deploymentId, type DeploymentSpec } from '../spec.js';
import type { JsonObject } from '../../../util/json.js';
import { grantsUsedIn } from '../../blocks/node/used-grants.js';
import { grantBlocks } from './declared-blocks.js';
import { readRecord } from './store.js';

type Started = { id: string; isNew: boolean };

/** Shaped like the random ids of other runs. */
export function idOfKey(deployment: string, key: string): string {
  const hash = createHash('sha256').update(`${deployment}\0${key}`).digest('hex');
  return hash.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

async function slotsOf(backend: Backend, spec: DeploymentSpec, queue: string): Promise<RunSlots | undefined> {
  const { concurrencyLimit, workPoolName: pool } = spec;
  const whenFull = concurrencyLimit?.collisionStrategy === 'CANCEL_NEW' ? 'cancel' : undefined;
  const own = { kind: 'deployment', name: deploymentId(spec), whenFull } as const;
  if (!pool) return concurrencyLimit && { limits: [own] };
  return {
    limits: [own, { kind: 'work-pool', name: pool }, { kind: 'work-queue', name: queueLimitName(pool, queue) }],
    priority: (await findPool(backend, pool))?.queues.find(({ name }) => name === queue)?.priority,
  };
}

/** The request's parameters are only text, unless they hold references that the calling run has a grant for. */
async function parametersOf(
  backend: Backend,
  spec: DeploymentSpec,
  request: DeploymentRunRequest,
  ofSchedule?: JsonObject,
) {
  const { caller, parameters: encoded } = request;
  const given = mergeParameters(encoded);
  const defaults = Object.entries(mergeParameters(spec.parameters, ofSchedule));
  const supplied = Object.fromEntries(defaults.filter(([name]) => !Object.hasOwn(given, name)));
  const own = await grantBlocks(backend, spec, supplied);
  const handed = caller ? await grantsUsedIn(backend, caller.blockGrants, encoded) : [];
  const parameters = { ...Object.fromEntries(defaults), ...own.parameters, ...given };
  return { parameters, blockGrants: [...own.grants, ...handed] };
}

async function launchRun(
  backend: Backend,
  spec: DeploymentSpec,
  request: DeploymentRunRequest,
  ofSchedule?: JsonObject,
): Promise<Started> {
  const { idempotencyKey: key, jobVariables: variables = {}, parentFlowRunId: parentId } = request;
  const { flowName, workPoolName: pool } = spec;
  const id = key === undefined ? randomUUID() : idOfKey(deploymentId(spec), key);
  const scheduledTime = request.scheduledTime === undefined ? undefined : parseInstant(request.scheduledTime);
  const tags = [...new Set([...spec.tags, ...(request.tags ?? [])])];
  const deployment = { name: deploymentId(spec), version: spec.version };
  const queue = request.workQueueName ?? spec.workQueueName ?? DEFAULT_QUEUE;
  const { parameters, blockGrants } = await parametersOf(backend, spec, request, ofSchedule);
  const { concurrency, rateLimit } = spec;
  const launch: Omit<Launch, 'version'> = {
    ...spec.flowOverrides,
    priority: mergePriorities(spec.flowOverrides?.priority, request),
    name: request.flowRunName,
    tags,
    deployment,
    scheduledTime,
    parentId,
    callerId: request.callerId,
    trigger: request.trigger,
    blockGrants,
    job: pool ? { pool, queue, variables } : undefined,
    slots: await slotsOf(backend, spec, queue),
    deploymentLimits: (concurrency ?? rateLimit) && { concurrency, rateLimit, readAt: Date.now() },
  };
  // No worker may see the run for a long time, and it must be readable meanwhile.
  const time = Date.now();
  const state = (scheduledTime ?? 0) > time ? Scheduled({ scheduledTime: new Date(scheduledTime!) }) : Pending();
  const states = [toStateRecord(state.with({ time }))];
  const record: RunRecord = {
    version: 1,
    name: launch.name ?? generatedRunName(id),
    tags,
    deployment,
    parentId,
    runCount: 0,
    states,
  };
  const { isNew } = await startFlowRun(backend, {
    flowName,
    id,
    taskQueue: pool ? poolTaskQueue(pool) : (spec.taskQueue ?? DEFAULT_TASK_QUEUE),
    parameters,
    launch,
    temporal: {
      // This also drops the hash of the parameters: a key means the same run even when the defaults have changed.
      memo: runMemo(record),
      // No worker sees the run before it is due, so it gets the code that is current then.
      startDelay: state.isScheduled() ? Math.min(scheduledTime! - time, LONGEST_DELAY_MS) : undefined,
    },
  });
  if (isNew) {
    const run = { id, name: record.name, flowName, deployment, tags, trigger: request.trigger };
    const context = contextOfFlowRun({ ...run, ...(pool && { workPool: pool, workQueue: queue }) });
    const change = { id: `${id}.Scheduled`, at: time, type: 'SCHEDULED', name: 'Scheduled', runCount: 0 } as const;
    await publishStateChange(backend, context, change);
  }
  return { id, isNew };
}

/** Checks a request against its deployment, and starts the run. */
export async function startDeploymentRun(backend: Backend, request: DeploymentRunRequest): Promise<Started> {
  const { spec } = await readRecord(backend, request.deployment);
  const subject = `A run of "${request.deployment}"`;
  const fields = new FieldReader(request);
  fields.optional('jobVariables', readJobVariables);
  fields.optional('scheduledTime', parseInstant);
  fields.finish(subject, { checkKeys: false });
  const invalid = await parameterProblems(spec, mergeParameters(spec.parameters, request.parameters));
  if (invalid.length > 0) {
    throw new ParameterError(
      new InvalidSettingsError(`The set of parameters for "${request.deployment}"`, invalid).message,
    );
  }
  if (!spec.workPoolName && (request.workQueueName || Object.keys(request.jobVariables ?? {}).length > 0)) {
    throw new UsageError(
      `${subject} cannot have job variables or a work queue, since the deployment has no work pool.`,
    );
  }
  if (request.workQueueName) queueOf(await readPool(backend, spec.workPoolName!), request.workQueueName);
  const { workPoolName: pool, flowName } = spec;
  const variables = request.jobVariables;
  const warning = pool && variables && checkRunJobVariables(variables, pool, await findPool(backend, pool));
  const started = await launchRun(backend, spec, request);
  if (warning && started.isNew) logWarning(warning, { flowName, flowRunId: started.id });
  return started;
}

/** The run of a tick. Its parameters were checked at deploy. */
export function startTickRun(backend: Backend, spec: DeploymentSpec, { schedule, at }: Tick): Promise<Started> {
  const scheduledTime = new Date(at).toISOString();
  const idempotencyKey = `\0tick ${schedule.slug} ${scheduledTime}`;
  return launchRun(
    backend,
    spec,
    { deployment: deploymentId(spec), scheduledTime, idempotencyKey },
    schedule.parameters,
  );
}
