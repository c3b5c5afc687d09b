import type { Backend } from '../../src/platform/backend.js';
import { findWorker, recentPollers } from '../../src/platform/connection/live-pollers.js';
import { processIdentity } from '../../src/platform/connection/worker-identity.js';
import { type HostLock, tryHostLock } from '../../src/platform/host-lock.js';

async function hasOtherWorker(backend: Backend, taskQueue: string): Promise<boolean> {
  const [pollers, worker] = await Promise.all([recentPollers(backend, taskQueue), findWorker(backend, taskQueue)]);
  return worker !== undefined && pollers.some((identity) => identity !== processIdentity());
}

/** Makes this process the only one that serves a script's queue. `undefined` if another does. */
export async function tryLockQueue(backend: Backend, taskQueue: string): Promise<HostLock | undefined> {
  const { address, namespace } = backend.target;
  // The port alone, since one server has many names.
  const lock = await tryHostLock(JSON.stringify([address.split(':').at(-1), namespace, taskQueue]));
  if (!lock) return undefined;
  // `tenuto worker start` takes no lock, nor does a script on an earlier release.
  if (!(await hasOtherWorker(backend, taskQueue).catch(() => false))) return lock;
  lock.release();
  return undefined;
}

export async function isQueueServed(backend: Backend, taskQueue: string): Promise<boolean> {
  const lock = await tryLockQueue(backend, taskQueue);
  lock?.release();
  return lock === undefined;
}
