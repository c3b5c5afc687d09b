import type { Backend } from '../src/platform/backend.js';
import { describeRun } from '../src/features/flow-runs/node/flow-run-handle.js';
import { DEFAULT_TASK_QUEUE } from '../src/features/deployments/spec.js';
import { logWarning } from '../src/platform/logging/log.js';
import { poolTaskQueue } from '../src/features/work-pools/work-pool.js';
import { findWorker } from '../src/platform/connection/live-pollers.js';

/** Long enough for a worker that was started with the run. */
const PATIENCE_MS = 5000;

async function explain(backend: Backend, queue: string, flowName: string, id: string): Promise<string | undefined> {
  if (await findWorker(backend, queue)) return undefined;
  const script = /^tenuto-script-(.*)-\w+$/.exec(queue)?.[1];
  if (script) {
    return (
      `Flow run ${id} moves only while its script, ${script}, runs. Start that again as before, or serve it from a ` +
      `file that defines the flow "${flowName}": tenuto worker start FILE --task-queue ${queue}`
    );
  }
  // A pool's worker starts a job's process when it is needed. A name that the queue holds in another form is unknown.
  if (queue.startsWith('tenuto-job/')) {
    const pool = queue.split('/')[1]!;
    return pool.includes('.') ? undefined : explain(backend, poolTaskQueue(pool), flowName, id);
  }
  const pool = /^tenuto-pool\/(.+)/.exec(queue)?.[1];
  const what = pool ? `--pool ${pool}` : queue === DEFAULT_TASK_QUEUE ? 'FILE' : `FILE --task-queue ${queue}`;
  return `No worker serves the task queue "${queue}". Flow run ${id} moves when one does: tenuto worker start ${what}`;
}

/** Why an open run cannot move, and what to start. Never fails, since it is only advice. */
export async function whyUnserved(backend: Backend, id: string): Promise<string | undefined> {
  try {
    const { description, isOpen } = await describeRun(backend, id);
    return isOpen ? await explain(backend, description.taskQueue, description.type, id) : undefined;
  } catch {
    return undefined;
  }
}

/** Waits for something of a run that other workers serve, and warns once if there is none. */
export function warnIfUnserved<T>(backend: Backend, id: string, waiting: Promise<T>): Promise<T> {
  const warn = (): void => void whyUnserved(backend, id).then((why) => why && logWarning(why));
  const timer = setTimeout(warn, PATIENCE_MS).unref();
  return waiting.finally(() => clearTimeout(timer));
}
