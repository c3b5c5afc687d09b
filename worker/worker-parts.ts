import type { WorkerOptions } from '@temporalio/worker';
import { assetInterceptor } from '../activities/assets/interceptor.js';
import { answerRetryDelay } from '../activities/flow-retry-delay.js';
import { createFlowActivities } from '../activities/index.js';
import { recordNeeds } from '../activities/record-config.js';
import { ACTIVITY } from '../src/core/runs/protocol.js';
import { type Needs, RECORD_ACTIVITY } from '../src/core/runs/recorded.js';
import type { Backend } from '../src/platform/backend.js';
import { registry } from '../src/core/definitions/registry.js';
import { graceSeconds } from '../src/platform/timing-settings.js';
import { fitId } from '../src/util/fit-id.js';
import { configReaderFor } from './compiler/config/config-reader.js';
import { createSinks } from './sinks.js';
import { ThreadPool } from './threads/thread-pool.js';

/** The settings that Tenuto's promises about recovery, heartbeats and concurrency rest on. */
export const WORKER_DEFAULTS = {
  // How long a run waits when the worker that last served it has died.
  stickyQueueScheduleToStartTimeout: '1s',
  // Tenuto paces its heartbeats itself, and a batch's checkpoints must not lag.
  maxHeartbeatThrottleInterval: '400ms',
  maxConcurrentActivityTaskExecutions: 2000,
  maxConcurrentLocalActivityExecutions: 1000,
  // A getter, so that the setting is read when a worker is created.
  get shutdownGraceTime(): number {
    return graceSeconds() * 1000;
  },
} satisfies Partial<WorkerOptions>;

/** A worker's interceptors, with Tenuto's added after the user's own. */
export function withTenutoInterceptors(given: WorkerOptions['interceptors']): WorkerOptions['interceptors'] {
  return { ...given, activity: [...(given?.activity ?? []), assetInterceptor] };
}

interface WorkerParts {
  activities: Record<string, unknown>;
  /** The activity for any task, also one that is defined later, or not at all. */
  anyTask: unknown;
  sinks: ReturnType<typeof createSinks>;
  close(): Promise<void>;
}

const definingFiles = (): string[] => [
  ...new Set([...registry.flows.values(), ...registry.tasks.values()].flatMap(({ files }) => files.slice(-1))),
];

/** What a Temporal worker needs in order to run the flows and tasks that this process has defined. */
export function createWorkerParts(
  backend: Backend,
  flowQueue: string,
  readConfig = configReaderFor(definingFiles()),
): WorkerParts {
  const threads = new ThreadPool(backend, flowQueue);
  const { own, task, close } = createFlowActivities(backend, { flowQueue, runInThread: threads.run.bind(threads) });
  return {
    activities: {
      ...Object.fromEntries(
        [...registry.tasks.keys()].flatMap((name) => [name, fitId(name)]).map((type) => [type, task]),
      ),
      ...own,
      [ACTIVITY.retryDelay]: answerRetryDelay,
      [RECORD_ACTIVITY]: (needs: Needs) => recordNeeds(needs, readConfig),
    },
    anyTask: task,
    sinks: createSinks(backend),
    close: async () => void (await Promise.all([close(), threads.close()])),
  };
}
