import { UsageError } from '../../util/errors.js';
import type { ResolvesTo, State } from '../states/state.js';
import { Awaitable, type Future, quietly, type RunFuture, whenAllEnded } from './future.js';

/** The runs of a `map`. Awaiting it gives their values in input order, or throws the first error once all have ended. */
export interface FutureList<T = unknown> extends Promise<T[]>, ResolvesTo<T[]>, Iterable<Future<T>> {
  /** The number of runs. Throws while a future that the map runs over has not ended. */
  readonly length: number;
  /** The states in input order, once all runs have ended. A failed run is no error here. */
  wait(): Promise<State<T>[]>;
  /**
   * The values in input order. Throws the first error, or gives errors in place under `raiseOnFailure: false`.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   return await double.map([1, 2]).result({ raiseOnFailure: false });
   * });
   * ```
   */
  result(options?: {
    /** `false` gives each run's error in place of throwing it. Default true. */
    raiseOnFailure?: true;
  }): Promise<T[]>;
  result(options: { raiseOnFailure: boolean }): Promise<(T | Error)[]>;
  /** Asks every run to stop. */
  cancel(): void;
}

const FUTURE_LIST = Symbol.for('tenuto.futureList');

export class RunFutureList extends Awaitable<unknown[]> {
  /** Unknown until the futures that the map runs over have ended. */
  futures: RunFuture[] | undefined;
  private listeners: (() => void)[] = [];

  expand(futures: RunFuture[]): void {
    this.futures = futures;
    for (const listener of this.listeners.splice(0)) listener();
  }

  whenExpanded(listener: () => void): void {
    if (this.futures) listener();
    else this.listeners.push(listener);
  }

  get length(): number {
    return this.known().length;
  }

  [Symbol.iterator](): Iterator<RunFuture> {
    return this.known()[Symbol.iterator]();
  }

  wait(): Promise<State[]> {
    return new Promise((resolve) => {
      this.whenExpanded(() =>
        whenAllEnded(this.futures!, () => resolve(this.handOut(this.futures!.map((future) => future.state)))),
      );
    });
  }

  result(options?: { raiseOnFailure: boolean }): Promise<unknown[]> {
    const resultOf = (state: State): unknown => state.result(options as { raiseOnFailure: boolean });
    return quietly(this.wait().then((states) => this.handOut(states.map(resultOf))));
  }

  cancel(): void {
    this.whenExpanded(() => this.futures!.forEach((future) => future.cancel()));
  }

  private handOut<T>(list: T[]): T[] {
    this.futures![0]?.owner.lineage?.noteSeenList(this.futures!, list);
    return list;
  }

  private known(): RunFuture[] {
    if (this.futures) return this.futures;
    throw new UsageError(
      'This map runs over a future that has not ended, so its items are not known yet. ' +
        'Await that future first, or hand the whole list to wait() or asCompleted().',
    );
  }
}
Object.defineProperty(RunFutureList.prototype, FUTURE_LIST, { value: true });

export function isFutureList(value: unknown): value is RunFutureList {
  return typeof value === 'object' && value !== null && FUTURE_LIST in value;
}
