import { anything } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import type { ResolvesTo, State } from '../states/state.js';
import { endsWithin, notEndedError, WAIT_CHECKS, type WaitOptions } from './timeout.js';

/** A task run or subflow run that has been submitted. Awaiting it gives its value, or throws its error. */
export interface Future<T = unknown> extends Promise<T>, ResolvesTo<T> {
  /** The id of the task run or subflow run. */
  readonly id: string;
  /** Where the run stands now. */
  readonly state: State<T>;
  /**
   * The final state, or NotReady; at the timeout, the state that the run is in then. A failed run is no error here.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   const state = await double.submit(1).wait();
   *   return state.isCompleted();
   * });
   * ```
   */
  wait(options?: WaitOptions): Promise<State<T>>;
  /**
   * Waits for the value. Throws the run's error, or returns it under `raiseOnFailure: false`.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   const result = await double.submit(1).result({ raiseOnFailure: false });
   *   return result instanceof Error ? 0 : result;
   * });
   * ```
   */
  result(options?: {
    /** `false` gives the run's error in place of throwing it. Default true. */
    raiseOnFailure?: true;
    /** Throws a `TimeoutError` after this long, whatever `raiseOnFailure` says. The run goes on. Default: no limit. */
    timeoutSeconds?: number;
  }): Promise<T>;
  result(options: { raiseOnFailure: boolean } & WaitOptions): Promise<T | Error>;
  /** Asks the run to stop. Harmless when it has ended. */
  cancel(): void;
}

/** Notified when the flow's code is given a run's state or value. */
export interface ResultObserver {
  noteSeen(future: RunFuture): void;
  noteSeenList(futures: readonly RunFuture[], list: unknown[]): void;
}

/** What `shield` puts around a call. While it is up, a stop of the flow run spares the call. */
export interface Shield {
  readonly isUp: boolean;
}

export interface FutureOwner {
  readonly lineage: ResultObserver | undefined;
  idOf(future: RunFuture): string;
  interimStateOf(future: RunFuture): State;
  onSettled(future: RunFuture, listeners: (() => void)[] | undefined): void;
}

export type ResultOptions = WaitOptions & { raiseOnFailure?: boolean };
export const RESULT_CHECKS = { ...WAIT_CHECKS, raiseOnFailure: anything };

const FUTURE = Symbol.for('tenuto.future');
const ignore = (): void => undefined;

/** A run's failure is in its state, so a promise that nobody awaits must not be an unhandled rejection. */
export function quietly<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

/** The promise methods, over `result()`. No promise exists until one is asked for, which keeps large maps light. */
export abstract class Awaitable<T> {
  abstract result(): Promise<T>;

  get [Symbol.toStringTag](): string {
    return 'Future';
  }

  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.result().then(onValue, onError);
  }

  catch<B = never>(onError?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.result().catch(onError);
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.result().finally(onSettled);
  }
}

export class RunFuture extends Awaitable<unknown> {
  /** The state that the run ended in: final, or NotReady. */
  ended: State | undefined;
  /** The latest state before that, if the run has got past Pending. */
  interim: State | undefined;
  /** How to stop the run. Whoever holds the run at the moment sets it. */
  onCancel: ((reason: string) => void) | undefined;
  /** The run's key in the journal, once it has one. */
  key: string | undefined;
  /** Whether the caller's code has been given the state that the run ended in, or its value or error. */
  wasSeen = false;
  declare shield?: Shield;
  private listeners: (() => void)[] | undefined;

  constructor(
    readonly owner: FutureOwner,
    /** Counts the runs of one flow attempt, in the order of the calls. */
    readonly number: number,
    /** The name of the task or flow. */
    readonly name: string,
  ) {
    super();
  }

  get id(): string {
    return this.owner.idOf(this);
  }

  get state(): State {
    if (!this.ended) return this.owner.interimStateOf(this);
    this.wasSeen = true;
    this.owner.lineage?.noteSeen(this);
    return this.ended;
  }

  wait(options?: WaitOptions): Promise<State> {
    if (options !== undefined) checkOptions(options, WAIT_CHECKS, 'wait()');
    const seconds = options?.timeoutSeconds;
    if (seconds === undefined) return new Promise((resolve) => this.whenEnded(() => resolve(this.state)));
    return endsWithin(seconds, (listener) => this.whenEnded(listener)).then(() => this.state);
  }

  result(options?: ResultOptions): Promise<unknown> {
    if (options !== undefined) checkOptions(options, RESULT_CHECKS, 'result()');
    const { timeoutSeconds: seconds, raiseOnFailure = true } = options ?? {};
    if (seconds === undefined) {
      // Made quiet only when it is about to reject, since each promise is dear in the sandbox.
      const value: Promise<unknown> = this.wait().then((state) => {
        if (state.isCompleted()) return state.data;
        void quietly(value);
        return state.result({ raiseOnFailure });
      });
      return value;
    }
    const valueIf = (hasEnded: boolean): unknown => {
      if (!hasEnded) throw notEndedError(`The run of "${this.name}"`, seconds);
      return this.state.result({ raiseOnFailure });
    };
    return quietly(endsWithin(seconds, (listener) => this.whenEnded(listener)).then(valueIf));
  }

  cancel(reason = 'The run was cancelled through its future.'): void {
    if (!this.ended) this.onCancel?.(reason);
  }

  whenEnded(listener: () => void): void {
    if (this.ended) listener();
    else if (this.listeners) this.listeners.push(listener);
    else this.listeners = [listener];
  }

  settle(state: State): void {
    if (this.ended) return;
    const { listeners } = this;
    this.ended = state;
    this.listeners = undefined;
    this.onCancel = undefined;
    this.interim = undefined;
    this.owner.onSettled(this, listeners);
  }
}
Object.defineProperty(RunFuture.prototype, FUTURE, { value: true });

export function isFuture(value: unknown): value is RunFuture {
  return typeof value === 'object' && value !== null && FUTURE in value;
}

export function whenAllEnded(futures: readonly RunFuture[], listener: () => void): void {
  let open = 1;
  const countDown = (): void => void (--open === 0 && listener());
  for (const future of futures) {
    if (future.ended) continue;
    open++;
    future.whenEnded(countDown);
  }
  countDown();
}
