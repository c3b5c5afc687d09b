import { UsageError } from '../../util/errors.js';
import { checkOptions } from '../../util/validation/options.js';
import { Pending } from '../states/factories.js';
import type { ResolvesTo, State } from '../states/state.js';
import {
  Awaitable,
  type Future,
  quietly,
  RESULT_CHECKS,
  type ResultOptions,
  type RunFuture,
  whenAllEnded,
} from './future.js';
import { endsWithin, notEndedError, WAIT_CHECKS, type WaitOptions } from './timeout.js';

/** The runs of a `map`. Awaiting it gives their values in input order, or throws the first error once all have ended. */
export interface FutureList<T = unknown> extends Promise<T[]>, ResolvesTo<T[]>, Iterable<Future<T>> {
  /** The number of runs. Throws while a future that the map runs over has not ended. */
  readonly length: number;
  /**
   * The states in input order, once all runs have ended or the timeout has passed. A failed run is no error here.
   * At the timeout, a map whose items are not known yet gives one Pending state.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   const states = await double.map([1, 2]).wait({ timeoutSeconds: 10 });
   *   return states.filter((state) => state.isFinal()).length;
   * });
   * ```
   */
  wait(options?: WaitOptions): Promise<State<T>[]>;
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
    /** Throws a `TimeoutError` after this long, whatever `raiseOnFailure` says. The runs go on. Default: no limit. */
    timeoutSeconds?: number;
  }): Promise<T[]>;
  result(options: { raiseOnFailure: boolean } & WaitOptions): Promise<(T | Error)[]>;
  /** Asks every run to stop. */
  cancel(): void;
}

const FUTURE_LIST = Symbol.for('tenuto.futureList');

export class RunFutureList extends Awaitable<unknown[]> {
  /** Unknown until the futures that the map runs over have ended. */
  futures: RunFuture[] | undefined;
  private listeners: (() => void)[] = [];
  /** Shared by all timed waits, so that polling a large map does not add a listener to each run every time. */
  private ending: { isOver: boolean; listeners: (() => void)[] } | undefined;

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

  wait(options?: WaitOptions): Promise<State[]> {
    if (options !== undefined) checkOptions(options, WAIT_CHECKS, 'wait()');
    const seconds = options?.timeoutSeconds;
    if (seconds !== undefined) return this.endsWithin(seconds).then(() => (this.futures ? this.states() : [Pending()]));
    return new Promise((resolve) => {
      this.whenExpanded(() => whenAllEnded(this.futures!, () => resolve(this.states())));
    });
  }

  result(options?: ResultOptions): Promise<unknown[]> {
    if (options !== undefined) checkOptions(options, RESULT_CHECKS, 'result()');
    const { timeoutSeconds: seconds, raiseOnFailure = true } = options ?? {};
    const valuesOf = (states: State[]): unknown[] =>
      this.handOut(states.map((state) => state.result({ raiseOnFailure })));
    if (seconds === undefined) return quietly(this.wait().then(valuesOf));
    const valuesIf = (hasEnded: boolean): unknown[] => {
      if (!hasEnded) throw notEndedError(this.futures ? `The map of "${this.futures[0]!.name}"` : 'The map', seconds);
      return valuesOf(this.states());
    };
    return quietly(this.endsWithin(seconds).then(valuesIf));
  }

  cancel(): void {
    this.whenExpanded(() => this.futures!.forEach((future) => future.cancel()));
  }

  private states(): State[] {
    return this.handOut(this.futures!.map((future) => future.state));
  }

  private endsWithin(seconds: number): Promise<boolean> {
    if (!this.ending) {
      this.ending = { isOver: false, listeners: [] };
      const { ending } = this;
      const notify = (): void => {
        ending.isOver = true;
        for (const listener of ending.listeners.splice(0)) listener();
      };
      this.whenExpanded(() => whenAllEnded(this.futures!, notify));
    }
    const { isOver, listeners } = this.ending;
    return endsWithin(seconds, (listener) => {
      if (isOver) listener();
      else listeners.push(listener);
    });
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
