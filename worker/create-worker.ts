import { refusedFlows } from '../src/core/definitions/refusals.js';
import type { WorkerOptions as TemporalWorkerOptions } from '@temporalio/worker';
import { registry } from '../src/core/definitions/registry.js';
import { UsageError } from '../src/util/errors.js';
import { writeLog } from '../src/platform/logging/log.js';
import { anything, listOf, nonEmptyText } from '../src/util/validation/checks.js';
import { checkOptions } from '../src/util/validation/options.js';
import { sharedBackend } from './backend.js';
import { DEFAULT_TASK_QUEUE, type RunningWorker, startFlowWorker } from './flow-worker.js';
import { HEALTH_CHECKS, type HealthOptions } from '../src/core/health-options.js';
import { openHealthPort } from './health/health-port.js';
import { isPolling } from './health/polling-workers.js';
import { loadFlowFile } from './compiler/load/load-flow-file.js';
import { serveSystemQueue } from './system/system-worker.js';
import { withEmptyContext } from '../src/platform/async-context.js';
import { requireNode } from './require-node.js';

type Decided = 'connection' | 'namespace' | 'taskQueue' | 'workflowBundle' | 'workflowsPath' | 'dataConverter';

/** What a worker serves, and on which queue. */
export interface WorkerOptions extends HealthOptions {
  /** The files that define the flows and tasks, or import those that do. */
  files: readonly string[];
  /** Default: `tenuto`. */
  taskQueue?: string;
  /** More options for Temporal's `Worker.create`. */
  temporal?: Omit<TemporalWorkerOptions, Decided>;
}

/** A worker from `createWorker`. */
export interface TenutoWorker {
  /** The queue that it serves. */
  readonly taskQueue: string;
  /** Serves until `shutdown()`, SIGINT or SIGTERM, and then until running tasks have ended. */
  run(): Promise<void>;
  /** Asks it to stop. `run()` resolves when running tasks have ended. */
  shutdown(): void;
}

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Waits for a worker to end. The first SIGINT or SIGTERM drains it, and a second ends the process as usual. */
export async function runUntilSignal(worker: RunningWorker): Promise<void> {
  const forget = (): void => SIGNALS.forEach((signal) => process.off(signal, drain));
  const drain = (): void => {
    forget();
    writeLog({ level: 'info', args: ['Stopping: running tasks may finish first.'] });
    worker.stop().catch(() => undefined);
  };
  for (const signal of SIGNALS) process.on(signal, drain);
  await worker.ended.finally(forget);
}

/**
 * A worker for the flows and tasks of some files. It also serves Tenuto's long-lived workflows.
 *
 * @example
 * ```ts
 * import { createWorker } from 'tenuto/worker';
 *
 * const worker = await createWorker({ files: ['src/flows.ts'], taskQueue: 'orders' });
 * await worker.run();
 * ```
 */
export async function createWorker(options: WorkerOptions): Promise<TenutoWorker> {
  checkOptions(
    options,
    { files: listOf(nonEmptyText), taskQueue: nonEmptyText, temporal: anything, ...HEALTH_CHECKS },
    'createWorker()',
  );
  const { files = [], taskQueue = DEFAULT_TASK_QUEUE, temporal } = options;
  requireNode();
  const entries: string[] = [];
  for (const file of files) entries.push(...(await withEmptyContext(() => loadFlowFile(file))).entries);
  if (entries.length === 0 || registry.flows.size + registry.tasks.size === 0) {
    throw new UsageError(
      'A worker needs files that define flows or tasks at module level, and it was given none that do.',
    );
  }
  const backend = await sharedBackend();
  let requestStop: () => void;
  const stopRequested = new Promise<void>((resolve) => {
    requestStop = resolve;
  });
  async function serve(): Promise<void> {
    const worker = await startFlowWorker({ backend, taskQueue, entries, temporal });
    const ended = runUntilSignal(worker);
    stopRequested.then(worker.stop).catch(() => undefined);
    const system = serveSystemQueue(backend);
    const names = [...registry.flows.keys()].filter((name) => !refusedFlows.has(name)).join(', ') || 'none';
    system.then(
      () => writeLog({ level: 'info', args: ['%s', `Worker started on task queue "${taskQueue}". Flows: ${names}`] }),
      () => requestStop(),
    );
    await ended.finally(async () => (await system).stop());
  }
  return {
    taskQueue,
    shutdown: () => requestStop(),
    async run() {
      const closeHealthPort = await openHealthPort(backend, options, () => isPolling(taskQueue));
      await serve().finally(closeHealthPort);
    },
  };
}
