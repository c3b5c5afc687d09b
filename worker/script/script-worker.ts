import type { Backend } from '../../src/client/backend.js';
import { processWide } from '../../src/util/process-wide.js';
import type { RunningWorker } from '../flow-worker.js';

const CHECK_MS = 5;
const LINGER_MS = 3000;
const PENDING_WORK = /^(Timeout|Immediate|FSReq|FileHandle|ProcessWrap|ConnectWrap|GetAddrInfo)/;

const pendingWork = (): number => process.getActiveResourcesInfo().filter((name) => PENDING_WORK.test(name)).length;

/** The worker that a script runs its flows on. It lives while a run needs it, so that the script can exit. */
class ScriptWorker {
  private holds = 0;
  private entries = new Set<string>();
  private worker: Promise<RunningWorker> | undefined;
  private stopping: Promise<unknown> = Promise.resolve();
  private idleCheck: NodeJS.Timeout | undefined;

  /** Serves `taskQueue` until `release` is called. `failed` rejects if the worker dies. */
  async hold(
    backend: Backend,
    taskQueue: string,
    entries: string[],
  ): Promise<{ release(): void; failed: Promise<never> }> {
    this.holds++;
    clearTimeout(this.idleCheck);
    const release = (): void => void (--this.holds === 0 && this.stopWhenIdle(Date.now()));
    // Flows from a file that was imported since need a new bundle.
    if (entries.some((entry) => !this.entries.has(entry))) void this.stop();
    const known = this.entries;
    this.entries = new Set([...known, ...entries]);
    const all = [...this.entries];
    const starting = (this.worker ??= this.stopping.then(async () => {
      const { startFlowWorker } = await import('../flow-worker.js');
      return startFlowWorker({ backend, taskQueue, entries: all });
    }));
    try {
      const failed = (await starting).ended.then(() => new Promise<never>(() => undefined));
      failed.catch(() => undefined);
      return { release, failed };
    } catch (error) {
      if (this.worker === starting) [this.worker, this.entries] = [undefined, known];
      release();
      throw error;
    }
  }

  stop(): Promise<unknown> {
    const { worker } = this;
    this.worker = undefined;
    if (worker) this.stopping = worker.then((running) => running.stop()).catch(() => undefined);
    return this.stopping;
  }

  /** A script with more to do may soon call another flow, so the worker lingers. One that is done must not wait. */
  private stopWhenIdle(since: number): void {
    this.idleCheck = setTimeout(() => {
      // The timer that is firing counts itself.
      if (pendingWork() > 1 && Date.now() - since < LINGER_MS) this.stopWhenIdle(since);
      else void this.stop();
    }, CHECK_MS);
  }
}

export const scriptWorker: ScriptWorker = processWide('scriptWorker', () => new ScriptWorker());
