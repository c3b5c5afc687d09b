import { keepServing } from './keep-serving.js';
import { withEmptyContext } from '../src/platform/async-context.js';
import type { Backend } from '../src/platform/backend.js';
import { definingFiles } from '../src/platform/defining-files.js';
import { parkIfLoading } from '../src/platform/flow-file-loading.js';
import { logWarning, writeLog } from '../src/platform/logging/log.js';
import { messageOf, UsageError } from '../src/util/errors.js';
import { listOf, nonEmptyText } from '../src/util/validation/checks.js';
import { checkOptions } from '../src/util/validation/options.js';
import { sharedBackend } from './backend.js';
import { existingFile, loadFlowFile } from './compiler/load/load-flow-file.js';
import { startFlowWorker } from './flow-worker.js';
import { HEALTH_CHECKS, type HealthOptions } from '../src/core/health-options.js';
import { openHealthPort } from './health/health-port.js';
import { isPolling } from './health/polling-workers.js';
import { requireNode } from './require-node.js';
import { callerFiles, noteCaller } from './script/callers.js';
import { reportLeftRuns } from './script/left-runs.js';
import { startedWorker } from './script/started-worker.js';
import { listIntervalMs } from '../src/platform/connection/list-quota.js';
import { listOpenRuns, type ScriptRun } from './script/open-runs.js';
import { isQueueServed } from './script/queue-lock.js';
import { flowFiles } from './script/script-notes.js';
import { scriptFile, scriptQueue } from './script/script-queue.js';
import { type Script, scriptWorker } from './script/script-worker.js';
import { serveSystemQueue } from './system/system-worker.js';
import { installRuntime } from './sdk-runtime.js';

/** The options of {@link startWorker}. */
export interface StartWorkerOptions extends HealthOptions {
  /**
   * The task queue to serve, and to start this process's runs on. All processes that name it share its runs, on any
   * host. Default: a queue of this process alone, which the next process of this file on this host takes over
   * if it has the same arguments, working directory and environment.
   */
  taskQueue?: string;
  /** Files to load for their flows and tasks, besides those that the process has imported. */
  files?: readonly string[];
}

/** A worker that serves in the background. It keeps the process alive until it is stopped. */
export interface StartedWorker {
  /** The task queue that it was started on. */
  readonly taskQueue: string;
  /** Takes no more work, and resolves when running tasks have ended or had their grace period. Open runs stay open. */
  stop(): Promise<void>;
}

/** How often, at most, it looks for the runs of a process that has ended since, as the old one does in a rolling restart. */
const ADOPT_EVERY_MS = 10_000;

async function serveOwnQueue(script: Script): Promise<StartedWorker> {
  scriptWorker.isKept = true;
  function leave(): void {
    scriptWorker.isKept = false;
  }
  const { taskQueue, release } = await scriptWorker.hold(script).catch((error: unknown) => {
    leave();
    throw error;
  });
  let isStopped = false;
  async function adopt(): Promise<void> {
    const current = { ...script, entries: [...new Set([...script.entries, ...flowFiles()])] };
    // This also replaces a worker that has failed.
    const hold = await scriptWorker.hold(current);
    if (!isStopped) scriptWorker.adopt(current);
    hold.release();
  }
  const warn = (error: unknown): void => logWarning(`The worker cannot serve all flows: ${messageOf(error)}`);
  let timer = setTimeout(adoptInTurn, ADOPT_EVERY_MS);
  async function adoptInTurn(): Promise<void> {
    await adopt().catch(warn);
    const intervalMs = await listIntervalMs(script.backend, ADOPT_EVERY_MS);
    if (!isStopped) timer = setTimeout(adoptInTurn, intervalMs);
  }
  async function stop(): Promise<void> {
    isStopped = true;
    clearTimeout(timer);
    const stopped = scriptWorker.stop();
    release();
    await stopped.finally(leave);
  }
  return { taskQueue, stop };
}

/** The runs from before the process named a queue. */
async function reportScriptRuns(backend: Backend, firstQueue: string, taskQueue: string): Promise<void> {
  const left: ScriptRun[] = [];
  for (const [queue, runs] of await listOpenRuns(backend, firstQueue)) {
    if (queue !== taskQueue && !(await isQueueServed(backend, queue))) left.push(...runs);
  }
  await reportLeftRuns(backend, left, `it serves the task queue "${taskQueue}"`);
}

async function serveNamedQueue({ backend, firstQueue, entries }: Script, taskQueue: string): Promise<StartedWorker> {
  await reportScriptRuns(backend, firstQueue, taskQueue);
  const { stop } = await keepServing(`The worker on "${taskQueue}"`, () =>
    startFlowWorker({ backend, taskQueue, entries }),
  );
  return { taskQueue, stop };
}

async function loadEntries(files: readonly string[], callers: string[]): Promise<string[]> {
  const entries: string[] = [];
  for (const file of files.map(existingFile)) {
    // A file that awaits this call would never finish loading.
    const isWaiting = callers.includes(file) || file === scriptFile();
    entries.push(...(isWaiting ? [file] : (await loadFlowFile(file)).entries));
  }
  const all = [...new Set([...flowFiles(), ...entries, ...callerFiles])];
  if (all.length > 0) return all;
  throw new UsageError('startWorker() has no flows to serve. Import their files first, or give them as "files".');
}

async function start(
  { taskQueue, files = [], ...health }: StartWorkerOptions,
  callers: string[],
): Promise<StartedWorker & { entries: string[] }> {
  const entries = await loadEntries(files, callers);
  const backend = await sharedBackend();
  const script = { backend, entries, firstQueue: scriptQueue(scriptFile() ?? entries[0]!) };
  installRuntime();
  let served: string | undefined;
  const closeHealthPort = await openHealthPort(backend, health, () => served !== undefined && isPolling(served));
  let system: { stop(): Promise<void> } | undefined;
  async function close(): Promise<void> {
    await system?.stop();
    await closeHealthPort();
  }
  try {
    // First, since the flow worker must not poll for long before the caller goes on to define its tasks.
    system = await serveSystemQueue(backend);
    const worker = await (taskQueue === undefined ? serveOwnQueue(script) : serveNamedQueue(script, taskQueue));
    served = worker.taskQueue;
    return { taskQueue: served, entries, stop: () => worker.stop().finally(close) };
  } catch (error) {
    await close();
    throw error;
  }
}

/**
 * Serves this process's flows in the background, and takes up open runs at once. `f()` and `f.start()` then use it.
 * Call it when a web server, or any other long-lived program, starts. It handles no signal.
 *
 * @example
 * ```ts
 * import { startWorker } from 'tenuto/worker';
 *
 * const worker = await startWorker({ taskQueue: 'shop', files: ['flows.ts'] });
 * process.once('SIGTERM', () => void worker.stop());
 * ```
 */
export async function startWorker(options: StartWorkerOptions = {}): Promise<StartedWorker> {
  checkOptions(options, { taskQueue: nonEmptyText, files: listOf(nonEmptyText), ...HEALTH_CHECKS }, 'startWorker()');
  // A command or a thread is loading this file for its definitions.
  if (parkIfLoading()) return { taskQueue: options.taskQueue ?? '', stop: async () => undefined };
  requireNode();
  if (startedWorker.current) {
    throw new UsageError('This process has called startWorker() already. Call it once, or stop that worker first.');
  }
  const callers = definingFiles();
  noteCaller(callers);
  function forget(): void {
    startedWorker.current = undefined;
  }
  const starting = withEmptyContext(() => start(options, callers));
  const started = starting.catch(() => undefined);
  startedWorker.current = options.taskQueue === undefined ? started.then(() => undefined) : started;
  const { taskQueue, stop } = await starting.catch((error: unknown) => {
    forget();
    throw error;
  });
  writeLog({ level: 'info', args: ['%s', `Worker started on task queue "${taskQueue}".`] });
  let stopping: Promise<void> | undefined;
  return {
    taskQueue,
    stop() {
      stopping ??= stop().finally(forget);
      return stopping;
    },
  };
}
