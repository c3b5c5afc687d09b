import { graceSeconds, heartbeatTimeoutSeconds, recoveryMode } from '../src/platform/timing-settings.js';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Backend } from '../src/platform/backend.js';
import { noteSearchAttributes, searchAttributesExist } from '../src/platform/connection/search-attribute-check.js';
import type { FlowDefinition, Target } from '../src/core/definitions/definition.js';
import { declaresLimits } from '../src/core/definitions/limit-options.js';
import type { FlowOptions } from '../src/core/definitions/options.js';
import { checkNotRefused } from '../src/core/definitions/refusals.js';
import { findFlow, registry } from '../src/core/definitions/registry.js';
import { optionsOf } from '../src/core/definitions/variants.js';
import type { Json } from '../src/util/json.js';
import { logWarning } from '../src/platform/logging/log.js';
import { unreadParameters } from '../src/core/definitions/unread-parameters.js';
import { checkParameterSize, validate } from '../src/core/parameters/validate.js';
import { generatedRunName } from '../src/core/runs/generated-name.js';
import { checkRunName, fillNameTemplate } from '../src/core/runs/name-template.js';
import type { FlowHook, FlowRunRef, Prepared, PrepareRequest, TaskRoute } from '../src/core/runs/protocol.js';
import { mergePriorities } from '../src/core/runs/priority.js';
import { flowRunInfoOf } from '../src/core/runs/run-info.js';
import { numberSetting } from '../src/platform/settings.js';
import { decodeValue } from '../src/core/values/decode.js';
import { encodeValue } from '../src/core/values/encode.js';
import { valueFormat } from '../src/core/values/format.js';
import { contexts, logSourceOf } from './context.js';
import { shareParameters } from './flow-context.js';
import { declaredByFlow } from './limits/declared-by-flow.js';
import { listRetryDelays } from './flow-retry-delay.js';
import { heartbeatIntervals } from './liveness/intervals.js';

const HOOKS: FlowHook[] = ['onRunning', 'onCompletion', 'onFailure', 'onCancellation', 'onCrashed'];
/** The result of `prepareAlike` goes into the start of each subflow, and up to 200 starts share a message. */
const MAX_ALIKE_LENGTH = 4096;
const sourceVersions = new WeakMap<FlowDefinition, string>();

/** A hash of the file that defines the flow. */
function sourceVersionOf(definition: FlowDefinition): string {
  if (!sourceVersions.has(definition)) {
    const hash = createHash('sha256');
    try {
      hash.update(readFileSync(definition.files.at(-1)!));
    } catch {
      hash.update(String(definition.fn));
    }
    sourceVersions.set(definition, hash.digest('hex').slice(0, 12));
  }
  return sourceVersions.get(definition)!;
}

function taskRoutes(): Record<string, TaskRoute> {
  const routes = [...registry.tasks].map(([name, { options, variants }]): [string, TaskRoute] => {
    const { taskQueue, local, batchSize, tags } = options;
    const everyOptions = [options, ...[...variants.values()].flat()];
    const isLimited = everyOptions.some(declaresLimits) || undefined;
    const hasRunName = everyOptions.some(({ taskRunName }) => taskRunName) || undefined;
    return [name, { taskQueue, local, batchSize, hasRunName, declaresLimits: isLimited, tags }];
  });
  return Object.fromEntries(routes.filter(([, route]) => Object.values(route).some((value) => value !== undefined)));
}

function flowPriorities(): Prepared['flowPriorities'] {
  const entries = [...registry.flows].map(([name, { options }]) => [name, mergePriorities(options)] as const);
  const listed = entries.filter(([, priority]) => priority);
  return listed.length > 0 ? (Object.fromEntries(listed) as Prepared['flowPriorities']) : undefined;
}

function bareRef({ flowRunId: id, flowName = '', launch, scheduledTime }: PrepareRequest): FlowRunRef {
  const { name = generatedRunName(id), tags = [], deployment, trigger, parentId } = launch;
  const pool = launch.job && { workPool: launch.job.pool, workQueue: launch.job.queue };
  return {
    id,
    name,
    flowName,
    tags,
    runCount: 0,
    scheduledTime,
    parentId,
    deployment,
    trigger,
    // Only 0.1.0 started a deployment's run or a subflow with no list of grants.
    blockGrants: launch.blockGrants ?? (deployment || parentId ? undefined : []),
    refreshesCache: launch.refreshesCache,
    ...pool,
    parameters: { value: {} },
  };
}

/** Checks the parameters and names the run, filling in `ref`. */
async function admit(request: PrepareRequest, ref: FlowRunRef): Promise<{ options: FlowOptions; parameters: unknown }> {
  const { launch } = request;
  const definition = findFlow(request.flowName!);
  checkNotRefused(definition.name, launch.code);
  const target: Target<FlowDefinition> = { definition, data: launch.options, variant: launch.variant };
  const options = optionsOf(target);
  ref.flowName = options.name ?? definition.name;
  ref.flowVersion = options.version ?? sourceVersionOf(definition);
  ref.tags = [...new Set([...(options.tags ?? []), ...ref.tags])];
  ref.logPrints = options.logPrints;

  let parameters = decodeValue(checkParameterSize(ref.flowName, request.parameters));
  if (options.parameters && options.validateParameters !== false) {
    parameters = await validate(options.parameters, parameters, `Flow "${ref.flowName}" got invalid parameters`);
  }
  const { flowRunName } = options;
  if (flowRunName !== undefined && launch.name === undefined) {
    const flowRun = flowRunInfoOf(ref, () => parameters);
    const event = { run: flowRun, parameters: flowRun.parameters };
    ref.name =
      typeof flowRunName === 'string'
        ? fillNameTemplate(flowRunName, event.parameters)
        : checkRunName(contexts.run({ flowRun, deployment: ref.deployment }, flowRunName, event), 'flowRunName');
  }
  return { options, parameters };
}

/** The name that a run will have, so that its starter can show it. `undefined` if the run will be refused. */
export function nameFlowRun(request: PrepareRequest): Promise<string | undefined> {
  const ref = bareRef(request);
  return admit(request, ref).then(
    () => ref.name,
    () => undefined,
  );
}

function settingsOf(options: FlowOptions, name: string): Partial<Prepared> {
  const { labels, retries = 0, timeoutSeconds, taskRunner: runner } = options;
  return {
    labels: labels && [...labels],
    retries,
    retryDelays: listRetryDelays(options, name),
    timeoutSeconds,
    runner: runner?.kind === 'thread' ? { ...runner, maxWorkers: runner.maxWorkers ?? availableParallelism() } : runner,
  };
}

function ignoredParameters({ flowName, launch, parameters }: PrepareRequest, options: FlowOptions): string[] {
  const { messages, bySchema } = unreadParameters(findFlow(flowName!).fn!, options, parameters);
  // A call in code has been checked by the compiler, and may pass a wider object on purpose.
  return bySchema || launch.deployment ? messages : [];
}

/** A run's first step. Users' code here runs once, and its outcome is in the history from then on. */
export async function prepareFlowRun(request: PrepareRequest, backend: Backend): Promise<Prepared> {
  if (request.isIndexed) noteSearchAttributes(backend);
  const flowRun = bareRef(request);
  const prepared: Prepared = {
    version: 1,
    flowRun,
    hooks: [],
    routes: taskRoutes(),
    namedFlows: [...registry.flows.values()].filter(({ options }) => options.flowRunName).map(({ name }) => name),
    flowPriorities: flowPriorities(),
    hasSearchAttributes: await searchAttributesExist(backend),
    hasShortIds: true,
    hasRichValues: !valueFormat.isOfFirstRelease,
    poolsCalls: !valueFormat.isOfFirstRelease,
    showsProgress: process.stderr.isTTY || undefined,
    rolloverEvents: numberSetting('TENUTO_ROLLOVER_EVENTS', 10_000),
    graceSeconds: graceSeconds(),
    heartbeatTimeoutSeconds: heartbeatTimeoutSeconds(),
    cancelDelaySeconds:
      recoveryMode() === 'fast' ? undefined : heartbeatIntervals(heartbeatTimeoutSeconds() * 1000).heartbeatMs / 1000,
    missingCodeSeconds: numberSetting('TENUTO_MISSING_CODE_SECONDS', 60),
  };
  if (request.flowName === undefined) return prepared;
  if (!registry.flows.has(request.flowName)) prepared.lacksFlow = true;
  let encoded: Json = {};
  try {
    const { options: data, variant } = request.launch;
    const known = optionsOf({ definition: findFlow(request.flowName), data, variant });
    prepared.hooks = HOOKS.filter((hook) => known[hook]);
    const { options, parameters } = await admit(request, flowRun);
    Object.assign(prepared, settingsOf(options, flowRun.flowName));
    if (!prepared.retryDelays) prepared.retryDelayOf = { flowName: request.flowName, variant };
    encoded = encodeValue(parameters, { owner: `The parameters of flow "${flowRun.flowName}"`, root: 'parameters' });
    if (JSON.stringify(encoded) !== JSON.stringify(request.parameters)) prepared.parameters = encoded;
    prepared.declaredLimits = declaredByFlow(flowRun.flowName, options, request.launch, parameters);
    for (const warning of ignoredParameters(request, options))
      logWarning(warning, logSourceOf({ flowRun: flowRunInfoOf(flowRun, () => parameters) }));
  } catch (error) {
    prepared.refusal = encodeValue(error, { lenient: true });
  }
  flowRun.parameters = await shareParameters(backend.blobs, encoded);
  return prepared;
}

/** Prepares once for all runs of a flow that have the same options. `null` means that each must prepare itself. */
export async function prepareAlike(request: PrepareRequest, backend: Backend): Promise<Prepared | null> {
  try {
    const { options: data, variant } = request.launch;
    const options = optionsOf({ definition: findFlow(request.flowName!), data, variant });
    if (options.concurrency?.key || options.rateLimit?.key) return null;
    if (options.flowRunName || (options.parameters && options.validateParameters !== false)) return null;
  } catch {
    return null;
  }
  const prepared = await prepareFlowRun({ ...request, parameters: {} }, backend);
  return prepared.refusal === undefined && JSON.stringify(prepared).length <= MAX_ALIKE_LENGTH ? prepared : null;
}
