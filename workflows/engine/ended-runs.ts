import type { RunFuture } from '../../src/core/futures/future.js';
import type { State } from '../../src/core/states/state.js';

const MAX_OF_A_KIND = 1000;

/** How a flow's runs ended, in case it returns nothing. Bounded and without results, to keep large maps light. */
export class EndedRuns {
  private readonly completed: [number: number, state: State][] = [];
  private readonly others: RunFuture[] = [];

  add(future: RunFuture): void {
    const state = future.ended!;
    if (!state.isCompleted()) {
      if (this.others.length < MAX_OF_A_KIND) this.others.push(future);
    } else if (this.completed.length < MAX_OF_A_KIND) {
      this.completed.push([future.number, state.with({ data: undefined })]);
    }
  }

  /** In the order of the calls. */
  get states(): State[] {
    const others = this.others.map(({ number, ended }) => [number, ended!] as const);
    return [...this.completed, ...others].sort(([a], [b]) => a - b).map(([, state]) => state);
  }

  /** Without those that were NotReady, which follow from another's failure. */
  get failed(): RunFuture[] {
    return this.others.filter(({ ended }) => ended!.isFinal());
  }
}
