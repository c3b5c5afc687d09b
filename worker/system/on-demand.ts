import type { Backend } from '../../src/platform/backend.js';
import { SystemWorkerProcess } from './system-process.js';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { findWorker } from '../../src/platform/connection/live-pollers.js';
import { listSystemPollers } from '../../src/platform/connection/system-workers.js';
import { ownVersion } from '../../src/platform/own-version.js';
import { ServerError } from '../../src/platform/server/errors.js';
import { choiceSetting } from '../../src/platform/settings.js';
import { readStoreIds } from '../../src/platform/storage/store-id.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { isPolling } from '../health/polling-workers.js';
import { mayServe, SERVE_CHOICES, SERVE_SETTING, type ServeDecision } from './may-serve.js';

/** Work that has a worker is mostly done by then, which spares the check. */
const FIRST_CHECK_MS = 25;
const CHECK_EVERY_MS = 500;
/** A worker that has not answered by then may be dead, or blocked. On a busy machine a second one would not help. */
const ANSWER_TIMEOUT_MS = { listed: 1500, alive: 6000 };
const KEEP_WARM_MS = 60_000;
/** How often a process that serves a shared server's queue looks for a worker to leave it to. */
const CHECK_WHILE_SERVING_MS = 5000;
const WARN_AFTER_MS = 5000;
/** Time for workers to restart. */
const GIVE_UP_AFTER_MS = 30_000;

interface PendingWork {
  /** `Infinity` for patient work. */
  began: number;
  fail(error: Error): void;
}

/** Starts a worker for the system queue if a backend has work in progress that no worker serves. */
export class OnDemandSystemWorker {
  private readonly pending = new Set<PendingWork>();
  private readonly choice = choiceSetting(SERVE_SETTING, SERVE_CHOICES) ?? 'auto';
  private storeIds: string[] = [];
  private child: SystemWorkerProcess | undefined;
  private checkTimer: NodeJS.Timeout | undefined;
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly backend: Backend) {}

  async during<T>(work: () => Promise<T>, patient: boolean): Promise<T> {
    let entry!: PendingWork;
    try {
      return await new Promise<T>((resolve, fail) => {
        entry = { began: patient ? Infinity : performance.now(), fail };
        this.pending.add(entry);
        clearTimeout(this.idleTimer);
        this.scheduleCheck(FIRST_CHECK_MS);
        work().then(resolve, fail);
      });
    } finally {
      this.pending.delete(entry);
      if (this.pending.size === 0) this.becomeIdle();
    }
  }

  async stop(): Promise<void> {
    this.pending.clear();
    this.cancelCheck();
    clearTimeout(this.idleTimer);
    await this.takeChild()?.stop();
  }

  private becomeIdle(): void {
    if (!this.child) return this.cancelCheck();
    this.idleTimer = setTimeout(() => this.takeChild()?.disconnect(), KEEP_WARM_MS).unref();
  }

  private cancelCheck(): void {
    clearTimeout(this.checkTimer);
    this.checkTimer = undefined;
  }

  private scheduleCheck(ms: number): void {
    const isNeeded = this.child ? !this.backend.target.embedded : this.pending.size > 0;
    if (!isNeeded) return;
    this.checkTimer ??= setTimeout(() => void this.check(), this.child ? CHECK_WHILE_SERVING_MS : ms).unref();
  }

  private async check(): Promise<void> {
    // A server that cannot be reached is for the work itself to report.
    const decision = await this.decide().catch(() => undefined);
    this.checkTimer = undefined;
    if (decision?.type === 'allowed') {
      if (!this.child && this.pending.size > 0) this.startChild();
    } else if (decision) {
      this.takeChild()?.disconnect();
      this.reportWait(decision);
    }
    this.scheduleCheck(CHECK_EVERY_MS);
  }

  /** `undefined` while the work may be left to a worker, with nothing to say of that. */
  private async decide(): Promise<ServeDecision | undefined> {
    const { backend, choice } = this;
    if (!backend.target.embedded) {
      const own = { choice, version: ownVersion(), storeIds: () => this.readStoreIds() };
      const decision = await mayServe(await listSystemPollers(backend), own);
      if (decision.type !== 'allowed') return decision;
    }
    const found = await findWorker(backend, SYSTEM_TASK_QUEUE);
    return found && this.longestWaitMs() < ANSWER_TIMEOUT_MS[found] ? undefined : { type: 'allowed' };
  }

  private async readStoreIds(): Promise<string[]> {
    if (this.storeIds.length === 0) this.storeIds = await readStoreIds(this.backend.blobs).catch(() => []);
    return this.storeIds;
  }

  private longestWaitMs(): number {
    return [...this.pending].reduce((longest, { began }) => Math.max(longest, performance.now() - began), 0);
  }

  private reportWait({ type, reason }: Exclude<ServeDecision, { type: 'allowed' }>): void {
    if (this.longestWaitMs() < WARN_AFTER_MS) return;
    if (type === 'served') {
      // To a worker, a slow call is no news.
      if (!isPolling(SYSTEM_TASK_QUEUE)) warnOnce(`Waiting for the task queue "${SYSTEM_TASK_QUEUE}". ${reason}`);
      return;
    }
    const message =
      `No worker serves the task queue "${SYSTEM_TASK_QUEUE}", and this process leaves it alone. ${reason} ` +
      `Start a worker. If this process has the version and settings that the workers will have, set ${SERVE_SETTING}=always.`;
    warnOnce(message);
    for (const { began, fail } of this.pending) {
      if (performance.now() - began < GIVE_UP_AFTER_MS) continue;
      fail(new ServerError(`${message} A change that was sent may still be made when a worker starts.`));
    }
  }

  private startChild(): void {
    const child = new SystemWorkerProcess(this.backend);
    this.child = child;
    void child.ended.then((failure) => {
      if (this.child !== child) return;
      this.child = undefined;
      this.cancelCheck();
      if (failure) for (const entry of this.pending) entry.fail(failure);
      else this.scheduleCheck(CHECK_EVERY_MS);
    });
  }

  private takeChild(): SystemWorkerProcess | undefined {
    const { child } = this;
    this.child = undefined;
    return child;
  }
}
