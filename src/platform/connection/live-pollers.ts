import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Backend } from '../backend.js';
import { isProcessAlive } from '../server/claims.js';

const WORKFLOW_TASK_QUEUE = 1;
const IDENTITY = /^(?<pid>\d+)@(?<host>.*?)(?<onDemand> \(on demand\))?$/;
/** A long poll lasts a minute, so a live worker has been seen within this time. */
const SEEN_WITHIN_SECONDS = 90;

export const systemWorkerIdentity = (onDemand: boolean): string =>
  `${processIdentity()}${onDemand ? ' (on demand)' : ''}`;

/** The SDK's default identity for a worker in this process. */
export const processIdentity = (): string => `${process.pid}@${hostname()}`;

export interface Poller {
  identity: string;
  /** Whether it has this process's identity. */
  isOwn: boolean;
  /** Whether it has not polled lately, or ran on this machine and has ended. */
  isGone: boolean;
}

/** Temporal lists a dead worker for minutes, and after a restart it lists none until they poll again. */
export async function listPollers(backend: Backend, taskQueue: string): Promise<Poller[]> {
  const { pollers } = await backend.temporal.workflowService.describeTaskQueue({
    namespace: backend.target.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASK_QUEUE,
  });
  const since = Date.now() / 1000 - SEEN_WITHIN_SECONDS;
  return pollers.map((poller) => {
    const identity = poller.identity ?? '';
    const { host, pid } = IDENTITY.exec(identity)?.groups ?? {};
    const isSilent = Number(poller.lastAccessTime?.seconds ?? 0) < since;
    const hasEnded = host === hostname() && !canWork(Number(pid));
    return { identity, isOwn: identity === processIdentity(), isGone: isSilent || hasEnded };
  });
}

/** The identities of the workers that have polled a task queue lately, and are not known to have ended. */
export async function recentPollers(backend: Backend, taskQueue: string): Promise<string[]> {
  return (await listPollers(backend, taskQueue)).filter(({ isGone }) => !isGone).map(({ identity }) => identity);
}

/** Whether a worker serves a task queue: one that is `alive` on this machine, or one that is only `listed`. */
export async function findWorker(backend: Backend, taskQueue: string): Promise<'alive' | 'listed' | undefined> {
  const found = (await recentPollers(backend, taskQueue)).map((identity) => {
    const poller = IDENTITY.exec(identity)?.groups;
    if (poller?.host === hostname()) return 'alive';
    return poller?.onDemand ? undefined : 'listed';
  });
  return found.includes('alive') ? 'alive' : found.find(Boolean);
}

export function canWork(pid: number): boolean {
  try {
    // Neither stopped nor a zombie, which is what a container with no init process makes of a dead orphan.
    return !/\) [ZT] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return isProcessAlive(pid);
  }
}
