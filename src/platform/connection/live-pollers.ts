import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import type { temporal } from '@temporalio/proto';
import type { Backend } from '../backend.js';
import { isProcessAlive } from '../server/claims.js';
import { parseIdentity, processIdentity } from './worker-identity.js';

const WORKFLOW_TASK_QUEUE = 1;
const ENHANCED_DESCRIPTION = 1;
/** A long poll lasts a minute, so a live worker has been seen within this time. */
export const SEEN_WITHIN_SECONDS = 90;

interface ListedPoller {
  identity: string;
  isSilent: boolean;
}

export interface Poller {
  identity: string;
  /** Whether it has this process's identity. */
  isOwn: boolean;
  /** Whether it has not polled lately, or ran on this machine and has ended. */
  isGone: boolean;
}

/** Temporal lists a dead worker for minutes, and after a restart it lists none until they poll again. */
async function describePollers(backend: Backend, taskQueue: string): Promise<ListedPoller[]> {
  const { pollers } = await backend.temporal.workflowService.describeTaskQueue({
    namespace: backend.target.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASK_QUEUE,
  });
  return readPollers(pollers);
}

/** The plain description has only the pollers of a queue's first partition. This one may be some seconds old. */
async function describePartitions(backend: Backend, taskQueue: string): Promise<ListedPoller[]> {
  const { pollers, versionsInfo } = await backend.temporal.workflowService.describeTaskQueue({
    namespace: backend.target.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASK_QUEUE,
    apiMode: ENHANCED_DESCRIPTION,
    taskQueueTypes: [WORKFLOW_TASK_QUEUE],
    reportPollers: true,
  });
  return readPollers(versionsInfo['']?.typesInfo?.[WORKFLOW_TASK_QUEUE]?.pollers ?? pollers);
}

/** How many workers poll a queue, on any of its partitions. */
export async function countPollers(backend: Backend, taskQueue: string): Promise<number> {
  return (await describePartitions(backend, taskQueue)).map(toPoller).filter(({ isGone }) => !isGone).length;
}

/** The pollers of all partitions, each once, with those that have only just come to the first. */
export async function describeAllPollers(backend: Backend, taskQueue: string): Promise<ListedPoller[]> {
  const lists = await Promise.all([describePollers(backend, taskQueue), describePartitions(backend, taskQueue)]);
  const byIdentity = new Map<string, ListedPoller>();
  for (const poller of lists.flat()) {
    if (!poller.isSilent || !byIdentity.has(poller.identity)) byIdentity.set(poller.identity, poller);
  }
  return [...byIdentity.values()];
}

function readPollers(pollers: temporal.api.taskqueue.v1.IPollerInfo[]): ListedPoller[] {
  const since = Date.now() / 1000 - SEEN_WITHIN_SECONDS;
  return pollers.map(({ identity, lastAccessTime }) => ({
    identity: identity ?? '',
    isSilent: Number(lastAccessTime?.seconds ?? 0) < since,
  }));
}

function toPoller({ identity, isSilent }: ListedPoller): Poller {
  const { host, pid } = parseIdentity(identity);
  const isGone = isSilent || (host === hostname() && !canWork(pid));
  return { identity, isOwn: identity === processIdentity(), isGone };
}

export async function listPollers(backend: Backend, taskQueue: string): Promise<Poller[]> {
  return (await describePollers(backend, taskQueue)).map(toPoller);
}

/** The identities of the workers that have polled a task queue lately, and are not known to have ended. */
export async function recentPollers(backend: Backend, taskQueue: string): Promise<string[]> {
  return (await listPollers(backend, taskQueue)).filter(({ isGone }) => !isGone).map(({ identity }) => identity);
}

/** Whether a worker serves a task queue: one that is `alive` on this machine, or one that is only `listed`. */
export async function findWorker(backend: Backend, taskQueue: string): Promise<'alive' | 'listed' | undefined> {
  const found = (await recentPollers(backend, taskQueue)).map((identity) => {
    const { host, isOnDemand } = parseIdentity(identity);
    if (host === hostname()) return 'alive';
    return isOnDemand ? undefined : 'listed';
  });
  return found.includes('alive') ? 'alive' : found.find(Boolean);
}

function processState(pid: number): 'running' | 'stopped' | 'ended' {
  try {
    // A zombie is what a container with no init process makes of a dead orphan.
    const letter = /\) ([ZT]) /.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))?.[1];
    return letter === 'Z' ? 'ended' : letter === 'T' ? 'stopped' : 'running';
  } catch {
    return isProcessAlive(pid) ? 'running' : 'ended';
  }
}

export const canWork = (pid: number): boolean => processState(pid) === 'running';

export const hasEnded = (pid: number): boolean => processState(pid) === 'ended';
