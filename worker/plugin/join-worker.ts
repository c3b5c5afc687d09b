import { asyncLocalStorage } from '@temporalio/activity';
import { NativeConnection, type Worker, type WorkerOptions } from '@temporalio/worker';
import type { ConfigReader } from '../../activities/record-config.js';
import type { HealthOptions } from '../../src/core/health-options.js';
import { registry } from '../../src/core/definitions/registry.js';
import { UsageError } from '../../src/util/errors.js';
import { withBlobStorage } from '../../src/platform/storage/shared-storage.js';
import { onEachRun } from '../each-run.js';
import { fitRunMemos } from '../fit-run-memos.js';
import { guardQueries } from '../guard-queries.js';
import { openHealthPort } from '../health/health-port.js';
import { isPolling } from '../health/polling-workers.js';
import { watchForOldWorkers } from '../old-workers.js';
import { closeServices } from '../../src/platform/backend-service.js';
import { addBackendProvider } from '../../src/platform/backend-providers.js';
import { storeJournalParts } from '../store-journal-parts.js';
import { failStuckRuns } from '../stuck-runs.js';
import { systemBundle } from '../system/run-system-worker.js';
import { serveSystemQueue } from '../system/system-worker.js';
import { createWorkerParts, withTenutoInterceptors, WORKER_DEFAULTS } from '../worker-parts.js';
import { noteSettings } from './find-target.js';
import { FlowsOnly } from './flows-only.js';
import { openHostBackend } from './host-backend.js';
import { watchWorker } from '../watched-worker.js';

export interface Joined {
  options: WorkerOptions;
  /** Runs the worker with Tenuto's long-lived workflows served beside it, and cleans up after both. */
  around(worker: Worker, run: () => Promise<void>): Promise<void>;
}

function checkNames({ activities = {}, sinks = {} }: WorkerOptions): void {
  const taken = Object.keys(activities).find((name) => registry.tasks.has(name));
  if (taken !== undefined) {
    throw new UsageError(
      `"${taken}" names both a task and an activity of this worker. Rename one of them. ` +
        'The plugin registers tasks itself, so leave them out of "activities".',
    );
  }
  if ('tenuto' in sinks) throw new UsageError('The sink name "tenuto" is taken by the plugin. Rename your sink.');
}

/** What the SDK does for a worker that is given no connection. */
async function connectByDefault(): Promise<NativeConnection> {
  const connection = await NativeConnection.connect();
  noteSettings(connection, {});
  return connection;
}

/** Adds the tasks, interceptors, sinks and storage that flows need to the options of the user's worker. */
export async function joinWorker(
  given: WorkerOptions,
  readConfig: ConfigReader,
  health: HealthOptions,
): Promise<Joined> {
  checkNames(given);
  const { taskQueue, namespace = 'default' } = given;
  const connection = given.connection ?? (await connectByDefault());
  const backend = await openHostBackend(connection, given);
  const closeHealthPort = await openHealthPort(backend, health, () => isPolling(taskQueue));
  // Built now, since a first build would hold up the worker's activities once it runs.
  await systemBundle(backend);
  await watchForOldWorkers(backend);
  const parts = createWorkerParts(backend, taskQueue, readConfig);
  const flows = new FlowsOnly();
  const removeHost = addBackendProvider({
    backend: async () => backend,
    blobs: backend.blobs,
    flowQueue: taskQueue,
    isCalling() {
      const info = asyncLocalStorage.getStore()?.info;
      return info?.taskQueue === taskQueue && info.namespace === namespace;
    },
  });
  const options: WorkerOptions = {
    ...given,
    connection,
    // The SDK does not declare this. When it fires it aborts the process, so the stall guard takes its place.
    ...(!given.debugMode && { isolateExecutionTimeout: '20 days' }),
    shutdownGraceTime: given.shutdownGraceTime ?? WORKER_DEFAULTS.shutdownGraceTime,
    maxHeartbeatThrottleInterval: given.maxHeartbeatThrottleInterval ?? WORKER_DEFAULTS.maxHeartbeatThrottleInterval,
    stickyQueueScheduleToStartTimeout:
      given.stickyQueueScheduleToStartTimeout ?? WORKER_DEFAULTS.stickyQueueScheduleToStartTimeout,
    activities: { ...given.activities, ...parts.activities },
    interceptors: withTenutoInterceptors(given.interceptors),
    sinks: { ...given.sinks, ...parts.sinks },
    dataConverter: withBlobStorage(given.dataConverter, backend.blobs, (target) => flows.owns(target)),
  };

  async function around(worker: Worker, run: () => Promise<void>): Promise<void> {
    const isFlow = (type: string): boolean => registry.flows.has(type);
    watchWorker(worker);
    fitRunMemos(worker, backend);
    storeJournalParts(worker, backend, isFlow);
    guardQueries(worker, backend, isFlow);
    failStuckRuns(worker, backend, isFlow);
    onEachRun(worker, (_, info) => {
      if (isFlow(info.workflowType)) flows.noteParent(info);
    });
    const system = serveSystemQueue(backend);
    system.catch(() => {
      if (worker.getState() === 'RUNNING') worker.shutdown();
    });
    try {
      await run();
    } finally {
      await close(system);
    }
  }

  async function close(system: ReturnType<typeof serveSystemQueue>): Promise<void> {
    try {
      await parts.close();
      await closeServices(backend);
    } finally {
      // Draining tasks and closing services may need limits or events, so the system worker stops last.
      await system.then(({ stop }) => stop()).finally(disconnect);
    }
  }

  async function disconnect(): Promise<void> {
    removeHost();
    await closeHealthPort();
    if (!given.connection) await connection.close();
  }

  return { options, around };
}
