import { isFutureList, type RunFutureList } from '../../src/core/futures/future-list.js';
import type { RunFuture } from '../../src/core/futures/future.js';

export type Submitted = RunFuture | RunFutureList;

/** Counts what a block or a shield has begun and must wait for. */
export class OpenCalls {
  private count = 0;
  private readonly listeners: (() => void)[] = [];

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** Returns the function that ends the hold. */
  hold(): () => void {
    this.count++;
    return () => {
      this.count--;
      if (this.isEmpty) for (const listener of this.listeners.splice(0)) listener();
    };
  }

  /** A run that `isSkipped` when it is made never ends, and so is not waited for. */
  add(submitted: Submitted, isSkipped: () => boolean, onEnd?: (future: RunFuture) => void): void {
    const release = this.hold();
    if (isFutureList(submitted)) {
      return submitted.whenExpanded(() => {
        for (const future of submitted.futures!) this.add(future, isSkipped, onEnd);
        release();
      });
    }
    if (isSkipped()) return release();
    submitted.whenEnded(() => {
      onEnd?.(submitted);
      release();
    });
  }

  whenEmpty(): Promise<void> {
    return this.isEmpty ? Promise.resolve() : new Promise((resolve) => this.listeners.push(resolve));
  }
}
