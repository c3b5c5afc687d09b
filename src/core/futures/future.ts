import type { ResolvesTo, State } from '../states/state.js';

/** A task run or subflow run that has been submitted. Awaiting it gives its value, or throws its error. */
export interface Future<T = unknown> extends Promise<T>, ResolvesTo<T> {
  /** The id of the task run or subflow run. */
  readonly id: string;
  /** Where the run stands now. */
  readonly state: State<T>;
  /**
   * The final state, or NotReady. Never throws.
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
  wait(): Promise<State<T>>;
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
  }): Promise<T>;
  result(options: { raiseOnFailure: boolean }): Promise<T | Error>;
  /** Asks the run to stop. Harmless when it has ended. */
  cancel(): void;
}

/** Notified when the flow's code is given a run's state or value. */
export interface ResultObserver {
  noteSeen(future: RunFuture): void;
  noteSeenList(futures: readonly RunFuture[], list: unknown[]): void;
}

export interface FutureOwner {
  readonly lineage: ResultObserver | undefined;
  idOf(future: RunFuture): string;
  interimStateOf(future: RunFuture): State;
  onSettled(future: RunFuture, listeners: (() => void)[] | undefined): void;
}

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
    if (this.ended) this.owner.lineage?.noteSeen(this);
    return this.ended ?? this.owner.interimStateOf(this);
  }

  wait(): Promise<State> {
    return new Promise((resolve) => this.whenEnded(() => resolve(this.state)));
  }

  result(options?: { raiseOnFailure: boolean }): Promise<unknown> {
    return quietly(this.wait().then((state) => state.result(options as { raiseOnFailure: boolean })));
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
