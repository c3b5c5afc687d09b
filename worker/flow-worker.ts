import { setMaxListeners } from 'node:events';
import { realpathSync } from 'node:fs';
import { Client } from '@temporalio/client';
import type { WorkerOptions } from '@temporalio/worker';
import { recordNeeds } from '../activities/record-config.js';
import type { Backend } from '../src/platform/backend.js';
import { numberSetting } from '../src/platform/settings.js';
import { bundleCurrent, bundleFlows } from './compiler/bundle/bundle-flows.js';
import { configReaderFor } from './compiler/config/config-reader.js';
import { connectWorker } from './native-connection.js';
import { watchForOldWorkers } from './old-workers.js';
import { scriptOfQueue } from './script/script-queue.js';
import { refuseActivities, refuseSteps, type RunFilter } from './refuse-runs.js';
import { installRuntime } from './sdk-runtime.js';
import { storeJournalParts } from './store-journal-parts.js';
import { failStuckRuns } from './stuck-runs.js';
import { createWatchedWorker } from './watched-worker.js';
import { createWorkerParts, withTenutoInterceptors, WORKER_DEFAULTS } from './worker-parts.js';
import { withEmptyContext } from '../src/platform/async-context.js';

export { DEFAULT_TASK_QUEUE } from '../src/features/deployments/spec.js';

export interface FlowWorkerOptions {
  backend: Backend;
  taskQueue: string;
  /** The files that define the flows. They must be loaded already. */
  entries: readonly string[];
  /** With this, it works on only some runs of the queue. */
  admits?: RunFilter;
  temporal?: Partial<WorkerOptions> | undefined;
}

export interface RunningWorker {
  /** Settles when the worker has ended, for whatever reason. */
  readonly ended: Promise<void>;
  /** Takes no more work, and gives running tasks the grace period. Those that need longer go to another worker. */
  stop(): Promise<void>;
}

export interface FlowWorker extends RunningWorker {
  /** The version of the flow code that new runs get. */
  readonly codeId: string;
  /** On the worker's own connection, so that the server can answer a start with the run's first workflow task. */
  readonly client: Client;
  /** Whether it is running a task. */
  isBusy(): boolean;
  /** Whether a bundle of these files would have the flow code that this worker has. */
  hasCodeOf(entries: readonly string[]): Promise<boolean>;
}

/** Serves the loaded flows and tasks on one queue. Runs are pinned to the flow code that they start with. */
export function startFlowWorker(options: FlowWorkerOptions): Promise<FlowWorker> {
  return withEmptyContext(() => start(options));
}

async function start({ backend, taskQueue, entries, admits, temporal }: FlowWorkerOptions): Promise<FlowWorker> {
  const { code, codeId, needs } = await bundleFlows({ entries, backend, taskQueue });
  const readConfig = configReaderFor(entries.map((entry) => realpathSync(entry)));
  // Now, while the files and the environment are those that the modules were loaded with.
  if (needs) await recordNeeds(needs, readConfig);
  installRuntime();
  if (!scriptOfQueue(taskQueue)) await watchForOldWorkers(backend);
  const connection = await connectWorker(backend);
  const parts = createWorkerParts(backend, taskQueue, readConfig);
  const close = async (): Promise<void> => void (await Promise.all([parts.close(), connection.close()]));
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const interceptors = withTenutoInterceptors(temporal?.interceptors);
  if (admits) interceptors?.activity?.unshift(refuseActivities(admits, stopping.signal));
  const worker = await createWatchedWorker(backend, {
    ...WORKER_DEFAULTS,
    maxCachedWorkflows: numberSetting('TENUTO_MAX_CACHED_RUNS', 1000),
    ...temporal,
    connection,
    namespace: backend.target.namespace,
    taskQueue,
    workflowBundle: { code },
    activities: { default: parts.anyTask, ...temporal?.activities, ...parts.activities },
    interceptors,
    sinks: { ...temporal?.sinks, ...parts.sinks },
    dataConverter: backend.dataConverter,
  }).catch(async (error: unknown) => {
    await close();
    throw error;
  });
  storeJournalParts(worker, backend);
  failStuckRuns(worker, backend);
  if (admits) refuseSteps(worker, admits);
  const ended = worker.run().finally(close);
  return {
    ended,
    codeId,
    client: new Client({ connection, namespace: backend.target.namespace, dataConverter: backend.dataConverter }),
    isBusy: () => worker.getStatus().numInFlightActivities > 0,
    async hasCodeOf(others) {
      const { current } = await bundleCurrent([...new Set(others.map((entry) => realpathSync(entry)))], true);
      return current.id === codeId;
    },
    stop() {
      stopping.abort();
      if (worker.getState() === 'RUNNING') worker.shutdown();
      return ended;
    },
  };
}
