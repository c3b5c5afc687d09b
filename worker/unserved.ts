import type { Backend } from '../src/platform/backend.js';
import { describeRun } from '../src/features/flow-runs/node/flow-run-handle.js';
import { DEFAULT_TASK_QUEUE } from '../src/features/deployments/spec.js';
import { logWarning } from '../src/platform/logging/log.js';
import { poolOfTaskQueue, poolTaskQueue } from '../src/features/work-pools/work-pool.js';
import { findWorker } from '../src/platform/connection/live-pollers.js';
import { scriptOfQueue } from './script/script-queue.js';
import { parseJobQueue } from './work-pools/job-queues.js';

/** Long enough for a worker that was started with the run. */
export const WARN_AFTER_MS = 5000;

export interface QueuedRun {
  id: string;
  flowName: string;
  taskQueue: string;
  isOpen: boolean;
}

async function describeQueuedRun(backend: Backend, id: string): Promise<QueuedRun> {
  const { description, isOpen } = await describeRun(backend, id);
  return { id, flowName: description.type, taskQueue: description.taskQueue, isOpen };
}

export const onlyItsScript = ({ id, flowName, taskQueue: queue }: QueuedRun): string =>
  `Flow run ${id} moves only while its script, ${scriptOfQueue(queue)}, runs. Start that again as before, or serve it from a ` +
  `file that defines the flow "${flowName}": tenuto worker start FILE --task-queue ${queue}`;

async function explain(backend: Backend, run: QueuedRun): Promise<string | undefined> {
  const { id, taskQueue: queue } = run;
  if (!run.isOpen || (await findWorker(backend, queue))) return undefined;
  if (scriptOfQueue(queue)) return onlyItsScript(run);
  // A pool's worker starts a job's process when it is needed, so the pool's own queue is the one to check.
  const job = parseJobQueue(queue);
  if (job) return job.pool ? explain(backend, { ...run, taskQueue: poolTaskQueue(job.pool) }) : undefined;
  const pool = poolOfTaskQueue(queue);
  const what = pool ? `--pool ${pool}` : queue === DEFAULT_TASK_QUEUE ? 'FILE' : `FILE --task-queue ${queue}`;
  return `No worker serves the task queue "${queue}". Flow run ${id} moves when one does: tenuto worker start ${what}`;
}

/** Why an open run cannot move, and what to start. Given only an id, it describes the run. It never fails. */
export async function whyUnserved(backend: Backend, run: QueuedRun | string): Promise<string | undefined> {
  try {
    return await explain(backend, typeof run === 'string' ? await describeQueuedRun(backend, run) : run);
  } catch {
    return undefined;
  }
}

/** Waits for something of a run that other workers serve, and warns once if there is none. */
export function warnIfUnserved<T>(backend: Backend, id: string, waiting: Promise<T>): Promise<T> {
  const warn = (): void => void whyUnserved(backend, id).then((why) => why && logWarning(why));
  const timer = setTimeout(warn, WARN_AFTER_MS).unref();
  return waiting.finally(() => clearTimeout(timer));
}
