import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import { withEmptyContext } from '../../src/platform/async-context.js';
import type { Backend } from '../../src/platform/backend.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { messageOf } from '../../src/util/errors.js';
import { processWide } from '../../src/util/process-wide.js';
import { progressOf, type ScriptRun } from './open-runs.js';
import { OwnRuns } from './own-runs.js';
import { ScriptQueues, type ServedQueue } from './script-queues.js';

const CHECK_MS = { soonest: 5, rarest: 200 };
/** While it runs tasks of runs that an earlier script left, the pending work may be theirs and not the script's. */
const LINGER_MS = { busy: 3000, idle: 600_000 };
const PENDING_WORK = /^(Timeout|Immediate|FSReq|FileHandle|ProcessWrap|ConnectWrap|GetAddrInfo|TCPServerWrap)/;
/** How often it looks at a queue that another process serves, and at runs that it has adopted. */
const POLL_MS = 500;

const pendingWork = (): number => process.getActiveResourcesInfo().filter((name) => PENDING_WORK.test(name)).length;

export interface Script {
  backend: Backend;
  firstQueue: string;
  /** The files to bundle. */
  entries: string[];
  /** For a command, which works on the run that it was given and on no other. */
  isByIdOnly?: boolean;
}

export interface Hold {
  release(): void;
  /** Rejects if a worker dies. */
  failed: Promise<never>;
}

/** All that lasts from the start of the script's first worker until its workers stop. */
class Serving {
  readonly runs: OwnRuns;
  readonly queues: ScriptQueues;
  readonly stopping = new AbortController();
  /** Each rejects the `failed` of one hold. */
  readonly failureListeners = new Set<(error: unknown) => void>();
  /** The files that the queue for new runs was opened for. */
  entries: string[] = [];
  newest: Promise<ServedQueue> | undefined;
  /** Settles when the runs that were adopted have had their time. */
  adoptions: Promise<unknown> = Promise.resolve();

  constructor(
    readonly backend: Backend,
    isByIdOnly: boolean,
    onFailure: (error: unknown) => void,
  ) {
    this.runs = new OwnRuns(backend, !isByIdOnly);
    this.queues = new ScriptQueues(backend, this.runs, onFailure);
  }

  /** Resolves to `false`, and early, if the workers are stopping. */
  pause(): Promise<boolean> {
    return delay(POLL_MS, true, { signal: this.stopping.signal }).catch(() => false);
  }
}

/** The workers that a script runs its flows on. They live while a run needs them, so that the script can exit. */
class ScriptWorker {
  /** Whether `startWorker()` keeps the workers up. */
  isKept = false;
  private holds = 0;
  private serving: Serving | undefined;
  private stopped: Promise<unknown> = Promise.resolve();
  private idleCheck: NodeJS.Timeout | undefined;

  /** Serves a queue on which to start the run `id`, until `release` is called. */
  hold(script: Script, id?: string): Promise<Hold & ServedQueue> {
    return withEmptyContext(async () => {
      const serving = this.servingOn(script);
      const hold = this.addHold(serving, id);
      try {
        return { ...(await this.queueFor(serving, script)), ...hold };
      } catch (error) {
        hold.release();
        throw error;
      }
    });
  }

  /** Serves a run that exists, until `release` is called. While another process serves its queue, that one does. */
  follow(script: Script, { id, taskQueue }: { id: string; taskQueue: string }): Promise<Hold> {
    return withEmptyContext(async () => {
      const serving = this.servingOn(script);
      const hold = this.addHold(serving, id);
      const borrow = (): Promise<ServedQueue | undefined> => serving.queues.borrow(taskQueue, script.entries);
      let isReleased = false;
      async function borrowWhenFree(): Promise<ServedQueue | undefined> {
        const note = `Another process serves the task queue of flow run ${id}. This one takes over if that one ends.`;
        writeLog({ level: 'info', args: ['%s', note] });
        while ((await serving.pause()) && !isReleased) {
          const queue = await borrow();
          if (queue) return queue;
        }
        return undefined;
      }
      const first = await this.stopped.then(borrow).catch((error: unknown) => {
        hold.release();
        throw error;
      });
      const borrowed = first ? Promise.resolve(first) : borrowWhenFree();
      const failed = borrowed.then(() => hold.failed);
      failed.catch(() => undefined);
      function release(): void {
        isReleased = true;
        borrowed.then((queue) => queue && serving.queues.giveBack(queue)).catch(() => undefined);
        hold.release();
      }
      return { failed, release };
    });
  }

  /** Takes up the runs that ended processes of the script have left. */
  adopt(script: Script): void {
    const serving = this.servingOn(script);
    const { release } = this.addHold(serving);
    const adoption = this.adoptAndWait(serving, script).catch((error: unknown) => {
      logWarning(`Cannot take up the runs that earlier processes of this script left: ${messageOf(error)}`);
    });
    serving.adoptions = serving.adoptions.then(() => adoption);
    void adoption.finally(release);
  }

  /** Stops once the runs that were adopted have had their time. */
  async finish(): Promise<void> {
    await this.serving?.adoptions;
    await this.stop();
  }

  stop(): Promise<unknown> {
    const { serving } = this;
    clearTimeout(this.idleCheck);
    this.serving = undefined;
    serving?.stopping.abort();
    if (serving) this.stopped = this.stopped.then(() => serving.queues.stop());
    return this.stopped;
  }

  private servingOn({ backend, isByIdOnly = false }: Script): Serving {
    // The script has closed the connection that the workers were started with, and opened another.
    if (backend !== this.serving?.backend) void this.stop();
    const serving: Serving =
      this.serving ??
      new Serving(backend, isByIdOnly, (error) => {
        for (const listener of serving.failureListeners) listener(error);
        // The next call starts afresh.
        if (this.serving === serving) void this.stop();
      });
    this.serving = serving;
    return serving;
  }

  private addHold(serving: Serving, id?: string): Hold {
    this.holds++;
    clearTimeout(this.idleCheck);
    const forget = id === undefined ? undefined : serving.runs.ask(id);
    let fail!: (error: unknown) => void;
    const failed = new Promise<never>((_, reject) => {
      fail = reject;
    });
    failed.catch(() => undefined);
    serving.failureListeners.add(fail);
    const release = (): void => {
      if (!serving.failureListeners.delete(fail)) return;
      forget?.();
      this.holds--;
      if (this.holds === 0) this.stopWhenIdle(Date.now());
    };
    return { failed, release };
  }

  private queueFor(serving: Serving, script: Script): Promise<ServedQueue> {
    const { entries: known, newest } = serving;
    const entries = [...new Set([...known, ...script.entries])];
    if (newest && entries.length === known.length) return newest;
    const opening = this.stopped.then(() => serving.queues.open(script.firstQueue, entries));
    serving.entries = entries;
    serving.newest = opening;
    opening.then(
      () => {
        if (!script.isByIdOnly && this.serving === serving) this.adopt({ ...script, entries });
      },
      () => {
        if (serving.newest === opening) Object.assign(serving, { entries: known, newest });
      },
    );
    return opening;
  }

  private async adoptAndWait(serving: Serving, { backend, firstQueue, entries }: Script): Promise<void> {
    // Flows that are defined just after `await startWorker()` exist by then.
    await nextTurn();
    if (serving.stopping.signal.aborted) return;
    const adopted: ScriptRun[] = await serving.queues.adopt(firstQueue, entries);
    if (this.isKept) return;
    // A short script would end before Temporal has noticed that their tasks were lost. One that hangs must not hold it.
    const deadline = Date.now() + graceSeconds() * 1000;
    for (const { id } of adopted) {
      while (Date.now() < deadline && (await progressOf(backend, id)) === 'working') {
        if (!(await serving.pause())) return;
      }
    }
  }

  /** A script with more to do may soon call another flow, so the workers linger. One that is done must not wait. */
  private stopWhenIdle(since: number): void {
    if (!this.serving) return;
    const waited = Date.now() - since;
    const check = (): void => {
      // The timer that is firing counts itself.
      const mayCallAgain = pendingWork() > 1 && waited < LINGER_MS[this.serving?.queues.isBusy ? 'busy' : 'idle'];
      if (mayCallAgain) this.stopWhenIdle(since);
      else void this.stop();
    };
    this.idleCheck = setTimeout(check, Math.min(CHECK_MS.soonest + waited / 10, CHECK_MS.rarest));
  }
}

export const scriptWorker: ScriptWorker = processWide('scriptWorker', () => new ScriptWorker());
