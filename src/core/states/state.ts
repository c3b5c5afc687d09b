import type { JsonObject } from '../../util/json.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import { CancelledRunError, CrashedRunError, FailedRunError, UnfinishedRunError } from './errors.js';

export const FINAL_STATE_TYPES = ['COMPLETED', 'FAILED', 'CANCELLED', 'CRASHED'] as const;
export const STATE_TYPES = ['SCHEDULED', 'PENDING', 'RUNNING', 'PAUSED', 'CANCELLING', ...FINAL_STATE_TYPES] as const;
/** The kinds of state. COMPLETED, FAILED, CANCELLED and CRASHED are final. */
export type StateType = (typeof STATE_TYPES)[number];

declare const RESOLVES_TO: unique symbol;

/** Something that a task or subflow receives as a `T`: a future, a state, or an annotated value. */
export interface ResolvesTo<T> {
  readonly [RESOLVES_TO]: () => T;
}

export interface StateOptions {
  /** A name of your own, such as `Skipped`. Default: the type's own, such as `Completed`. */
  name?: string;
  /** Why the run is in this state. */
  message?: string;
}

interface StateFields extends StateOptions {
  data?: unknown;
  time?: number;
  scheduledTime?: Date;
  details?: JsonObject;
}

const STATE = Symbol.for('tenuto.state');
const FINAL: readonly StateType[] = FINAL_STATE_TYPES;

export const defaultStateName = (type: StateType): string => type[0] + type.slice(1).toLowerCase();

/** Where a run stands. Rules go by `type`; `name` is for people. A state never changes. */
export class State<T = unknown> implements ResolvesTo<T> {
  declare readonly [RESOLVES_TO]: () => T;
  /** One of nine kinds, such as `COMPLETED`. Several names share a type. */
  readonly type: StateType;
  /** Says more than the type, as `Cached` or `TimedOut` do. Default: the type's own, such as `Completed`. */
  readonly name: string;
  /** Why the run is in this state, such as its error's name and message. */
  readonly message: string | undefined;
  /** The result if the run completed, else its error, if any. */
  readonly data: T | Error | undefined;
  /** When a scheduled run is due. */
  readonly scheduledTime: Date | undefined;
  /** @internal What the engine needs to know beyond the type, such as what a waiting run waits for. */
  readonly details: JsonObject | undefined;
  /** @internal */
  readonly time: number;

  /** @internal */
  constructor(type: StateType, fields: StateFields = {}) {
    this.type = type;
    this.name = fields.name ?? defaultStateName(type);
    this.message = fields.message;
    this.data = fields.data as T;
    this.scheduledTime = fields.scheduledTime;
    this.details = fields.details;
    this.time = fields.time ?? Date.now();
  }

  /** When the state was made. */
  get timestamp(): Date {
    return new Date(this.time);
  }

  /** True for Scheduled and AwaitingRetry, and for AwaitingConcurrencySlot before an attempt has begun. */
  isScheduled(): boolean {
    return this.type === 'SCHEDULED';
  }
  /** True for Pending and NotReady. */
  isPending(): boolean {
    return this.type === 'PENDING';
  }
  /** True for Running, Retrying and Rerunning, and while a flow run waits to take its slots again. */
  isRunning(): boolean {
    return this.type === 'RUNNING';
  }
  /** True for Paused and Suspended. */
  isPaused(): boolean {
    return this.type === 'PAUSED';
  }
  /** True while a cancelled run waits for its work to stop. */
  isCancelling(): boolean {
    return this.type === 'CANCELLING';
  }
  /** True for any success, Cached too. */
  isCompleted(): boolean {
    return this.type === 'COMPLETED';
  }
  /** True for Failed and TimedOut, but not for Crashed or Cancelled. */
  isFailed(): boolean {
    return this.type === 'FAILED';
  }
  /** True for Cancelled and Aborted, but not yet for Cancelling. */
  isCancelled(): boolean {
    return this.type === 'CANCELLED';
  }
  /** True if infrastructure ended the run, and not its code. */
  isCrashed(): boolean {
    return this.type === 'CRASHED';
  }
  /** True if the type is COMPLETED, FAILED, CANCELLED or CRASHED. */
  isFinal(): boolean {
    return FINAL.includes(this.type);
  }

  /**
   * The run's value. If it did not complete, this throws its error, or returns it under `raiseOnFailure: false`.
   *
   * @example
   * ```ts
   * import { Completed } from 'tenuto';
   *
   * Completed({ data: 7 }).result(); // 7
   * ```
   */
  result(options?: {
    /** `false` gives the run's error in place of throwing it. Default true. */
    raiseOnFailure?: true;
  }): T;
  result(options: { raiseOnFailure: boolean }): T | Error;
  result(options?: { raiseOnFailure?: boolean }): T | Error {
    if (options) rejectUnknownKeys(options, ['raiseOnFailure'], 'result()');
    if (this.type === 'COMPLETED') return this.data as T;
    if (options?.raiseOnFailure === false) return errorOf(this);
    throw this.details?.isThrown ? this.data : errorOf(this);
  }

  /** The name and the message, as in `Failed("No rows.")`. */
  toString(): string {
    return `${this.name}(${this.message === undefined ? '' : JSON.stringify(this.message)})`;
  }

  /** The state as a plain object without its `data`, for `JSON.stringify`. */
  toJSON(): object {
    const { type, name, message, timestamp, scheduledTime } = this;
    return { type, name, message, timestamp, scheduledTime };
  }

  /** @internal */
  with(changes: StateFields): State<T> {
    return new State(this.type, { ...this, ...changes });
  }

  static [Symbol.hasInstance](candidate: unknown): boolean {
    return isState(candidate);
  }
}
Object.defineProperty(State.prototype, STATE, { value: true });

export function isState(value: unknown): value is State {
  return typeof value === 'object' && value !== null && STATE in value;
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';
}

export function errorOf(state: State): Error {
  if (isError(state.data)) return state.data;
  const message = state.message ?? `The run is in state ${state.name}.`;
  const options = state.data === undefined ? undefined : { cause: state.data };
  if (state.isFailed()) return new FailedRunError(message, options);
  if (state.isCancelled()) return new CancelledRunError(message, options);
  if (state.isCrashed()) return new CrashedRunError(message, options);
  return new UnfinishedRunError(`The run has no result yet: it is in state ${state.name}. Wait for it first.`);
}
