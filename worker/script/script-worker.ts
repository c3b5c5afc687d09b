import type { Backend } from '../../src/platform/backend.js';
import { processWide } from '../../src/util/process-wide.js';
import type { FlowWorker } from '../flow-worker.js';

const CHECK_MS = { soonest: 5, rarest: 200 };
/** While it runs tasks of runs that an earlier script left, the pending work may be theirs and not the script's. */
const LINGER_MS = { busy: 3000, idle: 600_000 };
const PENDING_WORK = /^(Timeout|Immediate|FSReq|FileHandle|ProcessWrap|ConnectWrap|GetAddrInfo|TCPServerWrap)/;

const pendingWork = (): number => process.getActiveResourcesInfo().filter((name) => PENDING_WORK.test(name)).length;

/** The worker that a script runs its flows on. It lives while a run needs it, so that the script can exit. */
class ScriptWorker {
  private holds = 0;
  private backend: Backend | undefined;
  private entries = new Set<string>();
  private worker: Promise<FlowWorker> | undefined;
  private running: FlowWorker | undefined;
  private stopping: Promise<unknown> = Promise.resolve();
  private idleCheck: NodeJS.Timeout | undefined;

  /** Serves `taskQueue` until `release` is called. `failed` rejects if the worker dies. */
  async hold(
    backend: Backend,
    taskQueue: string,
    entries: string[],
  ): Promise<{ worker: FlowWorker; release(): void; failed: Promise<never> }> {
    this.holds++;
    clearTimeout(this.idleCheck);
    const release = (): void => {
      this.holds--;
      if (this.holds === 0) this.stopWhenIdle(Date.now());
    };
    // Flows from a file that was imported since need a new bundle.
    if (entries.some((entry) => !this.entries.has(entry))) void this.stop();
    // The script has closed the connection that the worker was started with, and opened another.
    if (backend !== this.backend) void this.stop();
    this.backend = backend;
    const known = this.entries;
    this.entries = new Set([...known, ...entries]);
    const all = [...this.entries];
    this.worker ??= this.stopping.then(async () => {
      const { startFlowWorker } = await import('../flow-worker.js');
      return startFlowWorker({ backend, taskQueue, entries: all });
    });
    const starting = this.worker;
    try {
      const worker = await starting;
      this.running = worker;
      const failed = worker.ended.then(() => new Promise<never>(() => undefined));
      failed.catch(() => undefined);
      return { worker, release, failed };
    } catch (error) {
      if (this.worker === starting) {
        this.worker = undefined;
        this.entries = known;
      }
      release();
      throw error;
    }
  }

  stop(): Promise<unknown> {
    const { worker } = this;
    clearTimeout(this.idleCheck);
    this.worker = undefined;
    this.running = undefined;
    if (worker) this.stopping = worker.then((running) => running.stop()).catch(() => undefined);
    return this.stopping;
  }

  /** A script with more to do may soon call another flow, so the worker lingers. One that is done must not wait. */
  private stopWhenIdle(since: number): void {
    const waited = Date.now() - since;
    const check = (): void => {
      // The timer that is firing counts itself.
      const mayCallAgain = pendingWork() > 1 && waited < LINGER_MS[this.running?.isBusy() ? 'busy' : 'idle'];
      if (mayCallAgain) this.stopWhenIdle(since);
      else void this.stop();
    };
    this.idleCheck = setTimeout(check, Math.min(CHECK_MS.soonest + waited / 10, CHECK_MS.rarest));
  }
}

export const scriptWorker: ScriptWorker = processWide('scriptWorker', () => new ScriptWorker());
