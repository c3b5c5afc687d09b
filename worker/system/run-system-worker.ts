import { fileURLToPath } from 'node:url';
import { Runtime } from '@temporalio/worker';
import { createSystemActivities } from '../../activities/system.js';
import type { Backend } from '../../src/platform/backend.js';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { bundleWorkflows } from '../compiler/bundle/bundle-workflows.js';
import { onDemandIdentity } from '../../src/platform/connection/worker-identity.js';
import { connectWorker } from '../native-connection.js';
import { createWatchedWorker } from '../watched-worker.js';
import { longLivedIdentity } from './own-identity.js';
import { SnapshotWriter } from './snapshot-writer.js';
import { watchEntities } from './watch-entities.js';

const WORKFLOWS = fileURLToPath(new URL('../../workflows/system.js', import.meta.url));

export interface SystemWorker {
  /** Settles when the worker has ended, for whatever reason. */
  readonly ended: Promise<void>;
  stop(): Promise<void>;
}

const isRuntimeStopping = (): boolean => Reflect.get(Runtime.instance(), 'state') === 'SHUTTING_DOWN';

export const systemBundle = (backend: Backend): Promise<{ code: string }> =>
  bundleWorkflows(WORKFLOWS, backend.dataConverter);

export async function runSystemWorker(backend: Backend, { onDemand }: { onDemand: boolean }): Promise<SystemWorker> {
  const { code } = await systemBundle(backend);
  const identity = onDemand ? onDemandIdentity() : await longLivedIdentity(backend);
  const connection = await connectWorker(backend);
  const snapshots = new SnapshotWriter(backend);
  const worker = await createWatchedWorker(backend, {
    connection,
    namespace: backend.target.namespace,
    taskQueue: SYSTEM_TASK_QUEUE,
    identity,
    workflowBundle: { code },
    activities: createSystemActivities(backend),
    sinks: snapshots.sinks,
    dataConverter: backend.dataConverter,
    // How long an entity waits when the worker that last served it has died.
    stickyQueueScheduleToStartTimeout: '1s',
    shutdownGraceTime: '5s',
  }).catch(async (error: unknown) => {
    await connection.close();
    throw error;
  });
  const shutdown = worker.shutdown.bind(worker);
  // A Runtime of the user's stops every worker on SIGTERM, but tasks that are draining still need this one.
  if (!onDemand) worker.shutdown = () => (isRuntimeStopping() ? undefined : shutdown());
  const stopWatching = onDemand ? undefined : watchEntities(backend);
  const ended = worker.run().finally(async () => {
    stopWatching?.();
    await snapshots.close();
    await connection.close();
  });
  return {
    ended,
    stop() {
      stopWatching?.();
      if (worker.getState() === 'RUNNING') shutdown();
      return ended;
    },
  };
}
