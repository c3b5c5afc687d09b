import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Context } from '@temporalio/activity';
import type { Backend } from '../../src/platform/backend.js';
import { segment } from '../../src/util/validation/checks.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import { numberSetting } from '../../src/platform/settings.js';
import type { PoolActivities } from '../../src/features/work-pools/job.js';
import { changePool, findPool, newPool } from '../../src/features/work-pools/node/store.js';
import { poolTaskQueue } from '../../src/features/work-pools/work-pool.js';
import { sharedBackend } from '../backend.js';
import { bundleWorkflows } from '../compiler/bundle/bundle-workflows.js';
import { runUntilSignal } from '../create-worker.js';
import { createWatchedWorker } from '../watched-worker.js';
import type { HealthOptions } from '../../src/core/health-options.js';
import { openHealthPort } from '../health/health-port.js';
import { isPolling } from '../health/polling-workers.js';
import { connectWorker } from '../native-connection.js';
import { installRuntime } from '../sdk-runtime.js';
import { createSinks } from '../sinks.js';
import { serveSystemQueue } from '../system/system-worker.js';
import { WORKER_DEFAULTS } from '../worker-parts.js';
import { Jobs } from './jobs.js';

const HEARTBEAT_MS = 2000;
const GATE = fileURLToPath(new URL('../../workflows/work-pools/pool-gate.js', import.meta.url));

function createActivities(jobs: Jobs, stop: AbortSignal): PoolActivities {
  return {
    async prepareJob(job) {
      const context = Context.current();
      const ticker = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
      try {
        const taskQueue = await jobs.prepare(job, context.info.workflowExecution!.workflowId);
        return taskQueue === undefined ? { isFull: true } : { taskQueue };
      } catch (error) {
        // A worker that is stopping, or has lost the server, cannot judge the code, so another worker retries.
        if (stop.aborted || !(error instanceof TenutoError)) throw error;
        const refusal = `The code of ${job.deployment} could not be pulled or loaded: ${error.message}`.slice(0, 8000);
        return { refusal };
      } finally {
        clearInterval(ticker);
      }
    },
  };
}

async function keepSweeping(jobs: Jobs, signal: AbortSignal): Promise<void> {
  let lastFault = '';
  let intervalMs = 0;
  while (!signal.aborted) {
    try {
      await jobs.sweep(intervalMs);
    } catch (error) {
      const fault = messageOf(error);
      if (fault !== lastFault) logWarning(`The pool's runs could not be listed: ${fault}`);
      lastFault = fault;
    }
    intervalMs = await jobs.sweepIntervalMs();
    await delay(intervalMs, undefined, { signal }).catch(() => undefined);
  }
}

async function ensurePool(backend: Backend, name: string): Promise<void> {
  if (await findPool(backend, name)) return;
  await changePool(backend, name, (old) => old ?? newPool(name));
  writeLog({ level: 'info', args: ['%s', `Created the work pool "${name}".`] });
}

/** `tenuto worker start --pool`. It serves until SIGINT or SIGTERM. */
export async function runPoolWorker(pool: string, maxProcesses: number, health: HealthOptions = {}): Promise<void> {
  segment(pool);
  installRuntime();
  const backend = await sharedBackend();
  const closeHealthPort = await openHealthPort(backend, health, () => isPolling(poolTaskQueue(pool)));
  await servePool(backend, pool, maxProcesses).finally(closeHealthPort);
}

async function servePool(backend: Backend, pool: string, maxProcesses: number): Promise<void> {
  const stopping = new AbortController();
  const idleMs = numberSetting('TENUTO_JOB_IDLE_SECONDS', 300) * 1000;
  const jobs = new Jobs(backend, pool, { idleMs, maxProcesses }, stopping.signal);
  const workflowBundle = await bundleWorkflows(GATE, backend.dataConverter, '{ default }');
  const system = await serveSystemQueue(backend);
  const connection = await connectWorker(backend);
  try {
    await ensurePool(backend, pool);
    const worker = await createWatchedWorker(backend, {
      ...WORKER_DEFAULTS,
      connection,
      namespace: backend.target.namespace,
      taskQueue: poolTaskQueue(pool),
      workflowBundle,
      activities: createActivities(jobs, stopping.signal),
      sinks: createSinks(backend),
      dataConverter: backend.dataConverter,
    });
    const sweeping = keepSweeping(jobs, stopping.signal);
    const ended = worker.run().finally(async () => {
      stopping.abort();
      await sweeping;
      await jobs.stop();
    });
    const stop = (): typeof ended => {
      worker.shutdown();
      stopping.abort();
      return ended;
    };
    const serving = runUntilSignal({ ended, stop });
    writeLog({ level: 'info', args: ['%s', `Worker started for the work pool "${pool}".`] });
    await serving;
  } finally {
    await Promise.all([system.stop(), connection.close()]);
  }
}
