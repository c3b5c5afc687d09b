import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Backend } from '../backend.js';
import { isProcessAlive } from '../server/claims.js';

const WORKFLOW_TASK_QUEUE = 1;
const IDENTITY = /^(?<pid>\d+)@(?<host>.*?)(?<onDemand> \(on demand\))?$/;
/** A long poll lasts a minute, so a live worker has been seen within this time. */
const SEEN_WITHIN_SECONDS = 90;

export const systemWorkerIdentity = (onDemand: boolean): string =>
  `${process.pid}@${hostname()}${onDemand ? ' (on demand)' : ''}`;

/** The identities of the workers that have polled a task queue lately. Temporal lists a dead one for minutes. */
export async function recentPollers(backend: Backend, taskQueue: string): Promise<string[]> {
  const { pollers } = await backend.temporal.workflowService.describeTaskQueue({
    namespace: backend.target.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASK_QUEUE,
  });
  const since = Date.now() / 1000 - SEEN_WITHIN_SECONDS;
  return pollers
    .filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds ?? 0) >= since)
    .map(({ identity }) => identity ?? '');
}

/** Whether a worker serves a task queue: one that is `alive` on this machine, or one that is only `listed`. */
export async function findWorker(backend: Backend, taskQueue: string): Promise<'alive' | 'listed' | undefined> {
  const found = (await recentPollers(backend, taskQueue)).map((identity) => {
    const poller = IDENTITY.exec(identity)?.groups;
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
