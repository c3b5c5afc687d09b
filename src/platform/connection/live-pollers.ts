import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Backend } from '../backend.js';
import { isProcessAlive } from '../server/claims.js';

const WORKFLOW_TASK_QUEUE = 1;
const IDENTITY = /^(?<pid>\d+)@(?<host>.*?)(?<onDemand> \(on demand\))?$/;
/** A long poll lasts a minute, so a live worker has been seen within this time. */
const SEEN_WITHIN_SECONDS = 75;

export const systemWorkerIdentity = (onDemand: boolean): string =>
  `${process.pid}@${hostname()}${onDemand ? ' (on demand)' : ''}`;

/**
 * Whether a worker serves a task queue: one that is `alive` on this machine, or one that is only `listed`.
 * Temporal lists a dead worker for minutes, so the list is sifted.
 */
export async function findWorker(backend: Backend, taskQueue: string): Promise<'alive' | 'listed' | undefined> {
  const { pollers } = await backend.temporal.workflowService.describeTaskQueue({
    namespace: backend.target.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASK_QUEUE,
  });
  const found = pollers.map(({ identity, lastAccessTime }) => {
    const poller = IDENTITY.exec(identity ?? '')?.groups;
    if (Date.now() / 1000 - Number(lastAccessTime?.seconds ?? 0) > SEEN_WITHIN_SECONDS) return undefined;
    if (poller?.host === hostname()) return canWork(Number(poller.pid)) ? 'alive' : undefined;
    return poller?.onDemand ? undefined : 'listed';
  });
  return found.includes('alive') ? 'alive' : found.find(Boolean);
}

function canWork(pid: number): boolean {
  try {
    // Neither stopped nor a zombie, which is what a container with no init process makes of a dead orphan.
    return !/\) [ZT] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return isProcessAlive(pid);
  }
}
