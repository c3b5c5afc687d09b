import type { Backend } from '../../src/platform/backend.js';
import { SystemWorkerProcess } from './system-process.js';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { findWorker } from '../../src/platform/connection/live-pollers.js';

/** Work that has a worker is mostly done by then, which spares the check. */
const FIRST_CHECK_MS = 25;
const CHECK_EVERY_MS = 500;
/** A worker that has not answered by then may be dead, or blocked. On a busy machine a second one would not help. */
const ANSWER_TIMEOUT_MS = { listed: 1500, alive: 6000 };
const KEEP_WARM_MS = 60_000;

interface PendingWork {
  /** `Infinity` for patient work. */
  began: number;
  fail(error: Error): void;
}

/** Starts a worker for the system queue if a backend has work in progress that no worker serves. */
export class OnDemandSystemWorker {
  private readonly pending = new Set<PendingWork>();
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
    clearTimeout(this.checkTimer);
    clearTimeout(this.idleTimer);
    this.checkTimer = undefined;
    await this.takeChild()?.stop();
  }

  private becomeIdle(): void {
    clearTimeout(this.checkTimer);
    this.checkTimer = undefined;
    if (this.child) this.idleTimer = setTimeout(() => this.takeChild()?.disconnect(), KEEP_WARM_MS).unref();
  }

  private scheduleCheck(ms: number): void {
    if (this.child || this.pending.size === 0) return;
    this.checkTimer ??= setTimeout(() => void this.check(), ms).unref();
  }

  private async check(): Promise<void> {
    // A server that cannot be reached is for the work itself to report.
    const found = await findWorker(this.backend, SYSTEM_TASK_QUEUE).catch(() => 'alive' as const);
    const served =
      found && [...this.pending].every(({ began }) => performance.now() - began < ANSWER_TIMEOUT_MS[found]);
    this.checkTimer = undefined;
    if (served) this.scheduleCheck(CHECK_EVERY_MS);
    else if (!this.child && this.pending.size > 0) this.startChild();
  }

  private startChild(): void {
    const child = new SystemWorkerProcess(this.backend);
    this.child = child;
    void child.ended.then((failure) => {
      if (this.child !== child) return;
      this.child = undefined;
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
