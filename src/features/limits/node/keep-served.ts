import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';

/** Keeps a system worker available until a deadline that callers extend. */
class SystemWorkerHold {
  private until = 0;
  private timer: NodeJS.Timeout | undefined;
  private end: (() => void) | undefined;

  constructor(private readonly backend: Backend) {}

  extend(ms: number): void {
    this.until = Math.max(this.until, performance.now() + ms);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.close(), this.until - performance.now()).unref();
    if (!this.end) this.begin();
  }

  close(): void {
    clearTimeout(this.timer);
    this.end?.();
    this.end = undefined;
  }

  private begin(): void {
    const ended = new Promise<void>((resolve) => {
      this.end = resolve;
    });
    const { end } = this;
    this.backend
      .withSystemWorker(() => ended, { patient: true })
      .catch(() => {
        // The next call tries again.
        if (this.end === end) this.close();
      });
  }
}

const holdOf = backendService((backend) => new SystemWorkerHold(backend));

/**
 * Keeps a worker serving the limiter while a flow run waits for it, since a waiting run has no process that could start
 * one. Keeps no process alive.
 */
export const keepLimiterServed = (backend: Backend, ms: number): void => holdOf(backend).extend(ms);
