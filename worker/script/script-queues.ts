/*
 * The queues that this process serves for a script, each under a lock and with a worker of its own.
 *
 * New runs go to the lowest-numbered queue that no process serves and that has no open run of a stranger. When flows
 * come from a further file, they go to a further queue, and the earlier worker goes on untouched. Other queues are
 * adopted if all their open runs are this process's, or borrowed for as long as a run on them is asked for by id.
 */
import type { Backend } from '../../src/platform/backend.js';
import type { HostLock } from '../../src/platform/host-lock.js';
import type { FlowWorker } from '../flow-worker.js';
import { reportAdoptedRuns, reportLeftRuns } from './left-runs.js';
import { listOpenRuns, type ScriptRun } from './open-runs.js';
import type { OwnRuns } from './own-runs.js';
import { isQueueServed, tryLockQueue } from './queue-lock.js';
import { noteScriptFlows } from './script-notes.js';
import { numberedQueue } from './script-queue.js';

const STRANGERS = 'its arguments, working directory or environment differ, or it has not imported the flow';

export interface ServedQueue {
  taskQueue: string;
  worker: FlowWorker;
  /** Set while only calls that asked for one of its runs need it. */
  borrowers?: number;
}

export class ScriptQueues {
  private readonly served = new Map<string, ServedQueue>();
  private newest: ServedQueue | undefined;
  /** Changes are made one at a time, so that this process never takes its own lock for another's. */
  private changes: Promise<unknown> = Promise.resolve();
  private draining: Promise<unknown> = Promise.resolve();
  /** The list by which the newest queue was chosen. It spares `adopt` a request. */
  private lastListed: Map<string, ScriptRun[]> | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly runs: OwnRuns,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  get isBusy(): boolean {
    return [...this.served.values()].some(({ worker }) => worker.isBusy());
  }

  /** A queue for new runs of the flows in `entries`. */
  open(firstQueue: string, entries: string[]): Promise<ServedQueue> {
    return this.inTurn(async () => {
      if (this.newest && (await this.newest.worker.hasCodeOf(entries))) return this.newest;
      const open = await listOpenRuns(this.backend, firstQueue);
      this.lastListed = open;
      for (let number = 1; ; number++) {
        const taskQueue = numberedQueue(firstQueue, number);
        if (this.served.has(taskQueue) || !this.mayAdopt(open.get(taskQueue) ?? [])) continue;
        const lock = await tryLockQueue(this.backend, taskQueue);
        if (!lock) continue;
        this.newest = await this.serve(taskQueue, lock, entries);
        return this.newest;
      }
    });
  }

  /** Takes up the runs that ended processes have left, and names those that it may not. Gives the former. */
  adopt(firstQueue: string, entries: string[]): Promise<ScriptRun[]> {
    return this.inTurn(async () => {
      const listed = this.lastListed;
      this.lastListed = undefined;
      const adopted: ScriptRun[] = [];
      const left: ScriptRun[] = [];
      for (const [taskQueue, runs] of listed ?? (await listOpenRuns(this.backend, firstQueue))) {
        if (this.served.has(taskQueue)) {
          if (listed && taskQueue === this.newest?.taskQueue) adopted.push(...runs);
        } else if (this.mayAdopt(runs)) {
          const lock = await tryLockQueue(this.backend, taskQueue);
          if (!lock) continue;
          await this.serve(taskQueue, lock, entries);
          adopted.push(...runs);
        } else if (!(await isQueueServed(this.backend, taskQueue))) left.push(...runs);
      }
      const unasked = (runs: ScriptRun[]): ScriptRun[] => runs.filter(({ id }) => !this.runs.isAsked(id));
      await reportAdoptedRuns(this.backend, unasked(adopted));
      await reportLeftRuns(this.backend, unasked(left), STRANGERS);
      return unasked(adopted);
    });
  }

  /** Serves a queue until `giveBack`. `undefined` while another process serves it. */
  borrow(taskQueue: string, entries: string[]): Promise<ServedQueue | undefined> {
    return this.inTurn(async () => {
      const known = this.served.get(taskQueue);
      if (known?.borrowers !== undefined) known.borrowers++;
      if (known) return known;
      const lock = await tryLockQueue(this.backend, taskQueue);
      return lock && Object.assign(await this.serve(taskQueue, lock, entries), { borrowers: 1 });
    });
  }

  giveBack(queue: ServedQueue): Promise<void> {
    return this.inTurn(async () => {
      if (queue.borrowers === undefined) return;
      queue.borrowers--;
      if (queue.borrowers > 0) return;
      this.served.delete(queue.taskQueue);
      this.draining = Promise.allSettled([this.draining, queue.worker.stop()]);
    });
  }

  stop(): Promise<unknown> {
    return this.inTurn(() => {
      const stops = [...this.served.values()].map(({ worker }) => worker.stop());
      return Promise.allSettled([this.draining, ...stops]);
    });
  }

  private mayAdopt(runs: ScriptRun[]): boolean {
    return runs.every((run) => this.runs.matches(run));
  }

  private async serve(taskQueue: string, lock: HostLock, entries: string[]): Promise<ServedQueue> {
    try {
      const { startFlowWorker } = await import('../flow-worker.js');
      const admits = this.runs.admits.bind(this.runs);
      const [worker] = await Promise.all([
        startFlowWorker({ backend: this.backend, taskQueue, entries, admits }),
        noteScriptFlows(taskQueue, entries),
      ]);
      worker.ended.finally(lock.release).catch(this.onFailure);
      this.served.set(taskQueue, { taskQueue, worker });
      return this.served.get(taskQueue)!;
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    const result = this.changes.then(change);
    this.changes = result.catch(() => undefined);
    return result;
  }
}
