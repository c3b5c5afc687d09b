/* Artifacts that are made in Node: by a task, a hook or a script. The store's modules are loaded on first use. */
import { randomUUID } from 'node:crypto';
import { passMarkIn } from '../../src/core/runs/restarting.js';
import type { Side } from '../../src/core/side.js';
import type { State } from '../../src/core/states/state.js';
import { encodeValue } from '../../src/core/values/encode.js';
import type { TaskCall } from '../../src/features/artifacts/node/unfinished.js';
import { nextSlot } from '../../src/features/artifacts/run-protocol.js';
import { parkIfLoading } from '../../src/platform/flow-file-loading.js';
import { digest } from '../../src/util/digest.js';
import { messageOf } from '../../src/util/errors.js';
import { logSourceOf, type NodeContext, type Services } from '../context.js';
import { type ActiveTask, type TaskFeature, taskRunState } from '../task/active-task.js';
import { stagings } from '../transactions/staging.js';

/** What one attempt has made. Each attempt numbers its artifacts afresh, and so writes over those of the one before. */
interface Made {
  counts: Map<string, number>;
  call?: TaskCall | undefined;
}

const OUTAGE_RETRIES = { retries: 6, minTimeout: 250 };

const madeByTasks = taskRunState<Made>('artifacts');
/** By the flow run's info, of which each call of hooks has its own. */
const madeByHooks = new WeakMap<object, Made>();
/** By attempt: the deletion of what its call left in an earlier attempt of the flow. */
const clearing = new WeakMap<Made, Promise<void>>();

let loading: ReturnType<typeof load> | undefined;
const load = () =>
  Promise.all([
    import('../../src/features/artifacts/node/write-artifact.js'),
    import('../../src/features/artifacts/node/unfinished.js'),
    import('p-retry'),
  ]);

function callOf({ id, taskName, args, context: { flowRun } }: ActiveTask): TaskCall | undefined {
  if (!flowRun) return undefined;
  const pass = passMarkIn(id.slice(flowRun.id.length + 1));
  const hash = digest(JSON.stringify([pass, taskName, encodeValue(args, { lenient: true, isJournalKey: true })]));
  return { flowRunId: flowRun.id, attempt: flowRun.runCount, hash, run: digest(id) };
}

function madeIn({ run, flowRun }: NodeContext): Made {
  const known = run ? madeByTasks.get(run) : flowRun && madeByHooks.get(flowRun);
  if (known) return known;
  const made: Made = { counts: new Map(), call: run && callOf(run) };
  if (run) madeByTasks.set(run, made);
  else if (flowRun) madeByHooks.set(flowRun, made);
  return made;
}

/** What stays the same when this code is repeated. A run's id may be used again once Temporal has deleted the run. */
async function makerOf({ run, flowRun }: NodeContext): Promise<string> {
  if (run) return `${run.id} ${flowRun?.scheduledStartTime.getTime()}`;
  const activity = flowRun && (await import('@temporalio/activity')).asyncLocalStorage.getStore()?.info;
  return activity ? `${activity.workflowExecution?.runId} ${activity.activityId}` : randomUUID();
}

type Write = Parameters<NonNullable<Side['writeArtifact']>>[0];

async function write(context: NodeContext, services: Services, given: Write): Promise<string> {
  const made = madeIn(context);
  // Numbered before anything is awaited, so in the order of the calls.
  const number = 'content' in given && nextSlot(made.counts, given.content);
  loading ??= load();
  const [{ writeArtifact }, { deleteUnfinished, noteUnfinished }, { default: pRetry }] = await loading;
  const slot = `${await makerOf(context)} ${number}`;
  const blobs = services.blobs();
  const withRetry = <T>(work: () => Promise<T>): Promise<T> =>
    pRetry(work, { ...OUTAGE_RETRIES, shouldRetry: ({ error }) => error.name === 'StorageError' });
  const { call } = made;
  if (call && call.attempt > 1 && !clearing.has(made)) {
    clearing.set(
      made,
      withRetry(() => deleteUnfinished(blobs, call)),
    );
  }
  await clearing.get(made);
  if (call && number) await withRetry(() => noteUnfinished(blobs, call, slot));
  const source = logSourceOf(context);
  const { flowRunId, flowName, taskRunId, taskRunName } = source;
  const origin = { flowRunId, flowName, taskRunId, taskRunName };
  return withRetry(() => writeArtifact(blobs, 'content' in given ? { slot, ...given } : given, origin, source));
}

/** A task's attempt waits for the writes that it did not await. */
export function writeArtifactFromNode(context: NodeContext, services: Services, given: Write): Promise<string> {
  const { sketch, run, flowRun } = context;
  if (sketch) return sketch.skip().then(() => randomUUID());
  const parked = flowRun || run ? undefined : parkIfLoading();
  if (parked) return parked;
  const written = write(context, context.services ?? services, given);
  run?.awaitBeforeEnd(written.catch((error: unknown) => logFailure(run, error)));
  return written;
}

function logFailure(run: ActiveTask, error: unknown): void {
  run.log({ level: 'error', args: ['%s', `An artifact could not be stored: ${messageOf(error)}`] });
}

export async function keepArtifacts(services: Services, call: TaskCall): Promise<void> {
  const [, { noteKept }, { default: pRetry }] = await load();
  await pRetry(() => noteKept(services.blobs(), call), OUTAGE_RETRIES);
}

function keepIfCompleted(run: ActiveTask, state: State): void {
  const call = madeByTasks.get(run)?.call;
  if (!call || !state.isCompleted()) return;
  const staging = stagings.get(run);
  if (staging) staging.deferred.artifacts = call;
  else run.awaitBeforeEnd(keepArtifacts(run.context.services!, call).catch((error: unknown) => logFailure(run, error)));
}

export const artifactsFeature: TaskFeature = { onStateChange: keepIfCompleted, threadState: madeByTasks };
