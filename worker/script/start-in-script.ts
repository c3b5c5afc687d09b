import { throwExplained, withExplainedErrors } from '../../src/platform/connection/explain-error.js';
import { checkNotRefused } from '../../src/core/definitions/refusals.js';
import { SCRIPT_MEMO } from '../../src/core/runs/run-record.js';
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
import { optionsOf } from '../../src/core/definitions/variants.js';
import { findFlow } from '../../src/core/definitions/registry.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import type { Call } from '../../src/core/scope.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import { encodeParameters } from '../../src/core/parameters/validate.js';
import type { FlowRun, StartOptions } from '../../src/core/runs/flow-run.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { mergePriorities } from '../../src/core/runs/priority.js';
import { fromReport } from '../../src/core/runs/report.js';
import type { State } from '../../src/core/states/state.js';
import { sharedBackend } from '../backend.js';
import { currentBackendProvider } from '../../src/platform/backend-providers.js';
import { callerFiles } from './callers.js';
import { warnIfListening } from './listening.js';
import { processFingerprint } from './fingerprint.js';
import { flowFiles, readScriptNote } from './script-notes.js';
import { firstQueueOf, scriptFile, scriptQueue } from './script-queue.js';
import { type Hold, type Script, scriptWorker } from './script-worker.js';
import { namedQueueFor, startedWorker } from './started-worker.js';
import { stayForActions } from './stay-for-actions.js';
import { withEmptyContext } from '../../src/platform/async-context.js';
import type { QueuedRun } from '../unserved.js';
import { requireNode } from '../require-node.js';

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
  hold?: Hold | undefined;
  /** Whether `startWorker()` serves it, so that it needs no hold. */
  isKept?: boolean;
}

/** Loads while the server is being found. */
let workerCode: Promise<unknown> | undefined;

function entriesFor({ name, files }: FlowDefinition): string[] {
  if (files.length === 0) {
    throw new UsageError(
      `Flow "${name}" is not defined in a file. Its code must be bundled, so a REPL or eval will not do.`,
    );
  }
  return [...new Set([...flowFiles(), ...callerFiles])];
}

/** What this process needs in order to serve a flow itself. */
async function scriptFor(definition: FlowDefinition, opening: () => Promise<Backend>): Promise<Script> {
  requireNode();
  const entries = entriesFor(definition);
  workerCode ??= withEmptyContext(() => import('../flow-worker.js'));
  const [backend] = await Promise.all([opening(), workerCode]);
  // A test's servers do not outlive its harness.
  if (!startedWorker.current && !currentBackendProvider()) warnIfListening();
  return { backend, entries, firstQueue: scriptQueue(scriptFile() ?? entries[0]!) };
}

/** Whether a queue is a script's on this machine, where its lock holds. */
const isLocalScriptQueue = async (script: Script, taskQueue: string): Promise<boolean> =>
  firstQueueOf(taskQueue) === script.firstQueue || (await readScriptNote(taskQueue)) !== undefined;

async function start({
  target,
  parameters: passed,
  tags,
  context,
  id = randomUUID(),
  taskQueue: given,
  priority,
  fairnessKey,
}: Start): Promise<Started> {
  const definition = target.definition as FlowDefinition;
  const flowName = definition.name;
  const parameters = hideInParameters(context, passed);
  const encoded = encodeParameters(flowName, parameters);
  const launch: Launch = { version: 1, options: target.data, variant: target.variant, parentId: context.flowRun?.id };
  const options = optionsOf({ ...target, definition });
  launch.priority = mergePriorities(options, { priority, fairnessKey });
  launch.trigger = context.origin?.trigger;
  launch.blockGrants = blockGrantsOf(context);
  if (tags.length > 0) Object.assign(launch, { tags: [...tags], passesTagsOn: true });
  const served =
    given ?? context.services?.flowQueue ?? (await namedQueueFor(definition)) ?? currentBackendProvider()?.flowQueue;
  const openBackend = (): Promise<Backend> => context.services?.backend() ?? sharedBackend();
  const script = served ? undefined : await scriptFor(definition, openBackend);
  const backend = script?.backend ?? (await openBackend());
  const hold = script && (await scriptWorker.hold(script, id));
  const taskQueue = served ?? hold!.taskQueue;
  // A run that is sent to a script's queue by name is for whichever process serves that.
  const memo = !given && firstQueueOf(taskQueue) ? { [SCRIPT_MEMO]: processFingerprint() } : undefined;
  try {
    const request = { flowRunId: id, flowName, parameters: encoded, launch, scheduledTime: Date.now() };
    const isNamed = options.flowRunName !== undefined;
    if (hold) {
      checkNotRefused(flowName, hold.worker.codeId);
      const prepared = await prepareFlowRun(request, backend);
      launch.ready = { code: hold.worker.codeId, prepared };
      if (isNamed && prepared.refusal === undefined) launch.name = prepared.flowRun.name;
    } else if (isNamed) launch.name = await nameFlowRun(request);
    const eagerClient = hold?.worker.client;
    const started = await startFlowRun(backend, { flowName, taskQueue, parameters, id, launch, memo, eagerClient });
    if (!started.isOpen) {
      const note = `Flow run ${id} has already ended, so nothing runs again. If it failed: tenuto flow-run retry ${id}`;
      writeLog({ level: 'info', args: ['%s', note] });
    }
    if (started.taskQueue === taskQueue) return { backend, id, hold, isKept: scriptWorker.isKept };
    if (script && started.isOpen && (await isLocalScriptQueue(script, started.taskQueue))) {
      return { backend, id, hold: await scriptWorker.follow(script, started).finally(hold?.release) };
    }
    hold?.release();
    const why = await (await import('../unserved.js')).whyUnserved(backend, { ...started, flowName });
    if (why) logWarning(why);
    return { backend, id };
  } catch (error) {
    hold?.release();
    throwExplained(error);
  }
}

function whileServing<T>({ backend, hold }: Started, waiting: Promise<T>): Promise<T> {
  if (!hold) return waiting;
  return Promise.race([waiting, hold.failed]).finally(() => {
    hold.release();
    void stayForActions(backend);
  });
}

/** A failure may well end the script at once, so the caller hears of it only after the automations have acted. */
async function afterActions({ backend, hold }: Started, state: State): Promise<State> {
  if (hold && !state.isCompleted()) await stayForActions(backend);
  return state;
}

/** Serves an open run until it ends, if it is on a queue of this script. Says whether it does. */
export async function serveIfOwn({ target }: Backend, run: QueuedRun): Promise<boolean> {
  const script = await scriptFor(findFlow(run.flowName), sharedBackend);
  const { backend } = script;
  const isSameServer = backend.target.address === target.address && backend.target.namespace === target.namespace;
  if (!isSameServer || firstQueueOf(run.taskQueue) !== script.firstQueue) return false;
  const hold = await scriptWorker.follow(script, run);
  hold.failed.catch((error: unknown) => logWarning(`Flow run ${run.id} has lost its worker: ${messageOf(error)}`));
  whileServing({ backend, id: run.id, hold }, awaitClose(backend, run.id)).catch(() => undefined);
  return true;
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
  const report = awaitReport(started.backend, started.id, group.target.isValueOnly).catch(throwExplained);
  return afterActions(started, fromReport(await whileServing(started, report)));
}

/** `flow.start()` in Node. */
export async function startFlow(target: Target, parameters: unknown, options: StartOptions): Promise<FlowRun> {
  const context = currentContext();
  const started = await start({ target, parameters, tags: context.tags ?? [], context, ...options });
  const { backend, id, hold, isKept } = started;
  if (isKept) hold?.release();
  // A caller that waits on the handle gets the same error.
  else if (hold) whileServing(started, awaitClose(backend, id)).catch(() => undefined);
  const handle = withExplainedErrors(flowRunHandle(backend, id));
  if (!hold) return handle;
  const unlessFailed = <T>(waiting: Promise<T>): Promise<T> => Promise.race([waiting, hold.failed]);
  const wait = async () => afterActions(started, await unlessFailed(handle.wait()));
  const result = (...args: Parameters<FlowRun['result']>) =>
    unlessFailed(handle.result(...args)).catch(async (error: unknown) => {
      await stayForActions(backend);
      throw error;
    });
  return { ...handle, wait, result: result as FlowRun['result'] };
}
