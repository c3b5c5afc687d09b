/*
 * The SDK guards against workflow code that never yields with a timeout on every call into the sandbox. Node starts a
 * thread for each such timeout, which is a large part of what a step costs, and on Node 20 one that fires aborts the
 * process with no word of the cause. This worker has no such timeout, and watches from the main thread instead.
 */
import { Worker, type WorkerOptions } from '@temporalio/worker';
import type { WorkflowInfo } from '@temporalio/workflow';
import type { Backend } from '../src/platform/backend.js';
import { logWarning, writeLog } from '../src/platform/logging/log.js';
import { numberSetting } from '../src/platform/settings.js';
import { onEachRun } from './each-run.js';
import { guardQueries } from './guard-queries.js';
import { NEVER_YIELDS, signalFailure } from './stuck-runs.js';

/** The workflow task has timed out by then. */
const WARN_SECONDS = 12;

interface Activation {
  info: WorkflowInfo;
}

/** The sandbox takes activations in turn, so when none ends for long, the oldest one is the cause. */
class StallWatch {
  private readonly pending = new Set<Activation>();
  /** Counted in ticks and not by the clock, so that a frozen process does not look stalled when it wakes. */
  private stalledSeconds = 0;
  private readonly timer: NodeJS.Timeout;

  constructor(limitSeconds: number, onStall: (activation: Activation) => void) {
    this.timer = setInterval(() => {
      const [oldest] = this.pending;
      this.stalledSeconds = oldest ? this.stalledSeconds + 1 : 0;
      if (oldest && this.stalledSeconds === WARN_SECONDS) {
        logWarning(`Flow run ${oldest.info.workflowId} has blocked this worker for ${WARN_SECONDS} s. ${NEVER_YIELDS}`);
      }
      if (!oldest || this.stalledSeconds <= limitSeconds) return;
      this.stop();
      onStall(oldest);
    }, 1000).unref();
  }

  async during<T>(activation: Activation, work: Promise<T>): Promise<T> {
    this.pending.add(activation);
    try {
      return await work;
    } finally {
      this.pending.delete(activation);
      this.stalledSeconds = 0;
    }
  }

  stop(): void {
    clearInterval(this.timer);
  }
}

/** Nothing can free the sandbox's thread. The signal makes the next worker fail the run before its flow gets a turn. */
async function failRunAndExit(backend: Backend, info: WorkflowInfo): Promise<never> {
  const message = `Flow run ${info.workflowId} has blocked this worker, which must end. ${NEVER_YIELDS}`;
  writeLog({ level: 'fatal', args: ['%s', message] });
  await signalFailure(backend, info, NEVER_YIELDS).catch(() => undefined);
  // Not `process.exit`, which would wait for that thread.
  process.kill(process.pid, 'SIGKILL');
  return new Promise(() => undefined);
}

export async function createWatchedWorker(backend: Backend, options: WorkerOptions): Promise<Worker> {
  const limitSeconds = numberSetting('TENUTO_STALL_SECONDS', 60);

  let watch: StallWatch | undefined;

  class WatchedWorker extends Worker {
    protected static override async createWorkflowCreator(
      ...[bundle, compiled, logger]: Parameters<typeof Worker.createWorkflowCreator>
    ): ReturnType<typeof Worker.createWorkflowCreator> {
      const untimed = { ...compiled, isolateExecutionTimeoutMs: undefined as unknown as number };
      const creator = await super.createWorkflowCreator(bundle, untimed, logger);
      watch = new StallWatch(limitSeconds, ({ info }) => void failRunAndExit(backend, info));
      const destroy = creator.destroy.bind(creator);
      creator.destroy = () => {
        watch?.stop();
        return destroy();
      };
      return creator;
    }
  }
  const worker = await WatchedWorker.create(options);
  onEachRun(worker, (run, info) => {
    const activate = run.activate.bind(run);
    run.activate = (activation) => watch!.during({ info }, activate(activation));
  });
  guardQueries(worker, backend);
  return worker;
}
