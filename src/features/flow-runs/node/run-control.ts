import { WorkflowUpdateFailedError } from '@temporalio/client';
import { UsageError } from '../../../util/errors.js';
import { logWarning } from '../../../platform/logging/log.js';
import { ParameterError } from '../../../core/parameters/validate.js';
import { failureDetailsOf } from '../../../core/runs/closing.js';
import { type PauseRequest, type ResumeRequest, SIGNAL, UPDATE } from '../../../core/runs/protocol.js';
import { RETRY_MEMO, SCRIPT_MEMO, START_MEMO } from '../../../core/runs/run-record.js';
import type { RunControl } from '../../../core/side.js';
import { encodeValue } from '../../../core/values/encode.js';
import { RERUN_MEMO } from '../../reruns/run-protocol.js';
import { poolOfTaskQueue, poolTaskQueue } from '../../work-pools/work-pool.js';
import type { Backend } from '../../../platform/backend.js';
import { awaitClose, type DescribedRun, describeRun, flowRunHandle } from './flow-run-handle.js';
import { startOptionsOf } from './start-flow-run.js';

const ANSWER_MS = 10_000;

async function refuse(backend: Backend, id: string, why: string): Promise<never> {
  const state = await flowRunHandle(backend, id).fetchState();
  throw new UsageError(`Flow run "${id}" ${why}: it is in state ${state.name}.`);
}

/** Asks a run to pause or suspend before its next task starts. */
export async function requestPause(
  backend: Backend,
  id: string,
  request: PauseRequest,
  described?: DescribedRun,
): Promise<void> {
  const { description, record, isOpen } = described ?? (await describeRun(backend, id));
  // A pool's run handles no signal until it has its first process.
  const awaitsProcess = poolOfTaskQueue(description.taskQueue) !== undefined && (record?.pass ?? 1) === 1;
  if (!isOpen || awaitsProcess || record?.pause)
    await refuse(backend, id, `cannot be ${request.suspend ? 'suspended' : 'paused'}`);
  await backend.temporal.workflow.getHandle(id).signal(SIGNAL.pause, request);
}

/** `isChecked` is false when no worker answered. The resume is then kept, and checked when one is back. */
export async function resumeRun(
  backend: Backend,
  id: string,
  { input, key }: { input?: unknown; key?: string | undefined } = {},
  described?: DescribedRun,
): Promise<{ isChecked: boolean }> {
  const { record, isOpen } = described ?? (await describeRun(backend, id));
  if (!isOpen || !record?.pause) return refuse(backend, id, 'is not paused');
  // Always with a key, so that this resume can be sent twice and never release a later pause.
  const request: ResumeRequest = { key: key ?? record.pause.key };
  if (request.key !== record.pause.key) {
    throw new UsageError(`Flow run "${id}" is paused at the key "${record.pause.key}", not "${key}".`);
  }
  if (input !== undefined) request.input = encodeValue(input, { owner: 'The input', root: 'input' });
  const { temporal } = backend;
  const handle = temporal.workflow.getHandle(id);
  try {
    await temporal.withDeadline(Date.now() + ANSWER_MS, () => handle.executeUpdate(UPDATE.resume, { args: [request] }));
    return { isChecked: true };
  } catch (error) {
    if (error instanceof WorkflowUpdateFailedError) {
      const { type, message } = error.cause as { type?: string; message: string };
      throw type === 'ParameterError' ? new ParameterError(message) : new UsageError(message);
    }
    await handle.signal(SIGNAL.resume, request).catch(() => refuse(backend, id, 'is not paused'));
    return { isChecked: false };
  }
}

export async function cancelRun(backend: Backend, id: string, described?: DescribedRun): Promise<void> {
  const { isOpen } = described ?? (await describeRun(backend, id));
  if (!isOpen) await refuse(backend, id, 'has already ended');
  await backend.temporal.workflow.getHandle(id).cancel();
}

/** Starts a new attempt of a failed run, under the same id and on the newest code. What had completed is kept. */
export async function retryRun(
  backend: Backend,
  id: string,
  described?: DescribedRun,
  otherQueue?: string,
): Promise<{ flowName: string; taskQueue: string }> {
  const { description, isOpen } = described ?? (await describeRun(backend, id));
  const closed = isOpen ? undefined : await awaitClose(backend, id);
  const restart = closed && 'failure' in closed ? failureDetailsOf(closed.failure)?.[1] : undefined;
  if (!restart) return refuse(backend, id, 'cannot be retried, since only a run that has failed can');
  const { type: flowName, memo, runId } = description;
  // A pool's run goes back to its pool, which fetches the newest code.
  const taskQueue = restart[1].job ? poolTaskQueue(restart[1].job.pool) : (otherQueue ?? description.taskQueue);
  const kept = Object.entries(memo ?? {}).filter(([name]) => [START_MEMO, SCRIPT_MEMO, RERUN_MEMO].includes(name));
  await backend.temporal.workflow.start(flowName, {
    ...(await startOptionsOf(backend, id, restart, { [RETRY_MEMO]: runId, ...Object.fromEntries(kept) })),
    taskQueue,
    workflowIdReusePolicy: 'ALLOW_DUPLICATE_FAILED_ONLY',
  });
  return { flowName, taskQueue };
}

export function runControl(backend: Backend): RunControl {
  return {
    pause: (id, request) => requestPause(backend, id, request),
    cancel: (id) => cancelRun(backend, id),
    async resume(id, options) {
      if ((await resumeRun(backend, id, options)).isChecked) return;
      logWarning(`No worker answered for flow run "${id}". The resume is kept, and is checked when one is back.`);
    },
  };
}
