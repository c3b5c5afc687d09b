import type { Backend } from '../../src/platform/backend.js';
import { Helper } from './helper.js';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { findWorker } from '../../src/platform/connection/live-pollers.js';

/** Most work that has a worker is done by now, and then nobody need look for one. */
const FIRST_LOOK_MS = 25;
const LOOK_EVERY_MS = 500;
/** A worker that has not answered by now may be dead, or blocked. On a busy machine a second one would not help. */
const DISTRUST_AFTER_MS = { listed: 1500, alive: 6000 };
const KEEP_WARM_MS = 60_000;

interface Use {
  /** `Infinity` for patient work. */
  began: number;
  fail(error: Error): void;
}

/** Sees to it that the system queue is served while one backend has work in progress. */
export class OnDemand {
  private readonly uses = new Set<Use>();
  private helper: Helper | undefined;
  private nextLook: NodeJS.Timeout | undefined;
  private cooling: NodeJS.Timeout | undefined;

  constructor(private readonly backend: Backend) {}

  async during<T>(work: () => Promise<T>, patient: boolean): Promise<T> {
    let use!: Use;
    try {
      return await new Promise<T>((resolve, fail) => {
        use = { began: patient ? Infinity : performance.now(), fail };
        this.uses.add(use);
        clearTimeout(this.cooling);
        this.lookIn(FIRST_LOOK_MS);
        work().then(resolve, fail);
      });
    } finally {
      this.uses.delete(use);
      if (this.uses.size === 0) this.rest();
    }
  }

  async stop(): Promise<void> {
    this.uses.clear();
    await this.takeHelper()?.stop();
  }

  private rest(): void {
    clearTimeout(this.nextLook);
    this.nextLook = undefined;
    if (this.helper) this.cooling = setTimeout(() => this.takeHelper()?.dismiss(), KEEP_WARM_MS).unref();
  }

  private lookIn(ms: number): void {
    if (this.helper || this.uses.size === 0) return;
    this.nextLook ??= setTimeout(() => void this.look(), ms).unref();
  }

  private async look(): Promise<void> {
    // A server that cannot be reached is for the work itself to report.
    const found = await findWorker(this.backend, SYSTEM_TASK_QUEUE).catch(() => 'alive' as const);
    const served = found && [...this.uses].every(({ began }) => performance.now() - began < DISTRUST_AFTER_MS[found]);
    this.nextLook = undefined;
    if (served) this.lookIn(LOOK_EVERY_MS);
    else if (!this.helper && this.uses.size > 0) this.startHelper();
  }

  private startHelper(): void {
    const helper = (this.helper = new Helper(this.backend));
    void helper.ended.then((failure) => {
      if (this.helper !== helper) return;
      this.helper = undefined;
      if (failure) for (const use of this.uses) use.fail(failure);
      else this.lookIn(LOOK_EVERY_MS);
    });
  }

  private takeHelper(): Helper | undefined {
    const { helper } = this;
    this.helper = undefined;
    return helper;
  }
}
