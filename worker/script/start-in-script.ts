import { randomUUID } from 'node:crypto';
import { hideInParameters } from '../../activities/blocks/given-secrets.js';
import { blockGrantsOf } from '../../activities/blocks/run-grants.js';
import { currentContext, type NodeContext } from '../../activities/context.js';
import { nameFlowRun, prepareFlowRun } from '../../activities/prepare.js';
import type { Backend } from '../../src/platform/backend.js';
import { awaitClose, awaitReport, flowRunHandle } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { cancelRun } from '../../src/features/flow-runs/node/run-control.js';
import { startFlowRun } from '../../src/features/flow-runs/node/start-flow-run.js';
import type { FlowDefinition, Target } from '../../src/core/definitions/definition.js';
import { registry } from '../../src/core/definitions/registry.js';
import { optionsOf } from '../../src/core/definitions/variants.js';
import { UsageError } from '../../src/util/errors.js';
import type { Call } from '../../src/core/scope.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import { encodeParameters } from '../../src/core/parameters/validate.js';
import type { FlowRun, StartOptions } from '../../src/core/runs/flow-run.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { fromReport } from '../../src/core/runs/report.js';
import type { State } from '../../src/core/states/state.js';
import { sharedBackend } from '../backend.js';
import { currentBackendProvider } from '../../src/platform/backend-providers.js';
import { callerFiles } from './callers.js';
import { noteScriptFlows } from './script-notes.js';
import { scriptFile, scriptQueue } from './script-queue.js';
import { scriptWorker } from './script-worker.js';

interface Start extends StartOptions {
  target: Target;
  parameters: unknown;
  tags: readonly string[];
  context: NodeContext;
}

interface Started {
  backend: Backend;
  id: string;
  /** Set when this process serves the run. */
  hold?: Awaited<ReturnType<typeof scriptWorker.hold>> | undefined;
}

/** Loads while the server is being found. */
let workerCode: Promise<unknown> | undefined;

function entriesFor({ name, files }: FlowDefinition): string[] {
  if (files.length === 0) {
    throw new UsageError(
      `Flow "${name}" is not defined in a file. Its code must be bundled, so a REPL or eval will not do.`,
    );
  }
  const defining = [...registry.flows.values()].flatMap((flow) => flow.files.slice(-1));
  return [...new Set([...defining, ...callerFiles])];
}

async function start({
  target,
  parameters: passed,
  tags,
  context,
  id = randomUUID(),
  taskQueue: given,
}: Start): Promise<Started> {
  const definition = target.definition as FlowDefinition;
  const flowName = definition.name;
  const parameters = hideInParameters(context, passed);
  const encoded = encodeParameters(flowName, parameters);
  const launch: Launch = { version: 1, options: target.data, variant: target.variant, parentId: context.flowRun?.id };
  launch.trigger = context.origin?.trigger;
  launch.blockGrants = blockGrantsOf(context);
  if (tags.length > 0) launch.tags = [...tags];
  const served = given ?? context.services?.flowQueue ?? currentBackendProvider()?.flowQueue;
  const entries = served ? [] : entriesFor(definition);
  const taskQueue = served ?? scriptQueue(scriptFile() ?? entries[0]!);
  if (!served) workerCode ??= import('../flow-worker.js');
  const [backend] = await Promise.all([context.services?.backend() ?? sharedBackend(), served ?? workerCode]);
  if (!served) void noteScriptFlows(taskQueue);
  const hold = served ? undefined : await scriptWorker.hold(backend, taskQueue, entries);
  try {
    const request = { flowRunId: id, flowName, parameters: encoded, launch, scheduledTime: Date.now() };
    const isNamed = optionsOf({ ...target, definition }).flowRunName !== undefined;
    if (hold) {
      const prepared = await prepareFlowRun(request, backend);
      launch.ready = { code: hold.worker.codeId, prepared };
      if (isNamed && prepared.refusal === undefined) launch.name = prepared.flowRun.name;
    } else if (isNamed) launch.name = await nameFlowRun(request);
    const eagerClient = hold?.worker.client;
    const started = await startFlowRun(backend, { flowName, taskQueue, parameters, id, launch, eagerClient });
    if (!started.isOpen) {
      const note = `Flow run ${id} has already ended, so nothing runs again. If it failed: tenuto flow-run retry ${id}`;
      writeLog({ level: 'info', args: ['%s', note] });
    }
    if (started.taskQueue === taskQueue) return { backend, id, hold };
    hold?.release();
    const why = await (await import('../unserved.js')).whyUnserved(backend, { ...started, flowName });
    if (why) logWarning(why);
    return { backend, id };
  } catch (error) {
    hold?.release();
    throw error;
  }
}

function whileServing<T>({ hold }: Started, waiting: Promise<T>): Promise<T> {
  return hold ? Promise.race([waiting, hold.failed]).finally(hold.release) : waiting;
}

/** `await flow()` in Node. */
export async function callFlow({ future, group, args }: Call, context: NodeContext): Promise<State> {
  let isCancelled = false;
  future.onCancel = () => {
    isCancelled = true;
  };
  // A task's runs have the same ids on each attempt, and a flow that an earlier attempt ran must not answer for this one.
  const id = context.run ? undefined : future.id;
  const started = await start({ target: group.target, parameters: args[0], tags: group.tags, context, id });
  future.onCancel = () => void cancelRun(started.backend, started.id).catch(() => undefined);
  if (isCancelled) future.cancel();
  return fromReport(await whileServing(started, awaitReport(started.backend, started.id, group.target.isValueOnly)));
}

/** `flow.start()` in Node. */
export async function startFlow(target: Target, parameters: unknown, options: StartOptions): Promise<FlowRun> {
  const context = currentContext();
  const started = await start({ target, parameters, tags: context.tags ?? [], context, ...options });
  const { backend, id, hold } = started;
  // A caller that waits on the handle gets the same error.
  if (hold) whileServing(started, awaitClose(backend, id)).catch(() => undefined);
  return flowRunHandle(backend, id);
}
