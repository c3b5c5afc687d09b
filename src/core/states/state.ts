import type { JsonObject } from '../../util/json.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import { CancelledRunError, CrashedRunError, FailedRunError, UnfinishedRunError } from './errors.js';

export const FINAL_STATE_TYPES = ['COMPLETED', 'FAILED', 'CANCELLED', 'CRASHED'] as const;
export const STATE_TYPES = ['SCHEDULED', 'PENDING', 'RUNNING', 'PAUSED', 'CANCELLING', ...FINAL_STATE_TYPES] as const;
export type StateType = (typeof STATE_TYPES)[number];

declare const RESOLVES_TO: unique symbol;

/** Something that a task or subflow receives as a `T`: a future, a state, or an annotated value. */
export interface ResolvesTo<T> {
  readonly [RESOLVES_TO]: () => T;
}

export interface StateOptions {
  name?: string;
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
  readonly type: StateType;
  readonly name: string;
  readonly message: string | undefined;
  /** The result if the run completed, else its error, if any. */
  readonly data: T | Error | undefined;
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

  get timestamp(): Date {
    return new Date(this.time);
  }

  isScheduled(): boolean {
    return this.type === 'SCHEDULED';
  }
  isPending(): boolean {
    return this.type === 'PENDING';
  }
  isRunning(): boolean {
    return this.type === 'RUNNING';
  }
  isPaused(): boolean {
    return this.type === 'PAUSED';
  }
  isCancelling(): boolean {
    return this.type === 'CANCELLING';
  }
  isCompleted(): boolean {
    return this.type === 'COMPLETED';
  }
  isFailed(): boolean {
    return this.type === 'FAILED';
  }
  isCancelled(): boolean {
    return this.type === 'CANCELLED';
  }
  isCrashed(): boolean {
    return this.type === 'CRASHED';
  }
  isFinal(): boolean {
    return FINAL.includes(this.type);
  }

  /** The run's value. If it did not complete, this throws its error, or returns it under `raiseOnFailure: false`. */
  result(options?: { raiseOnFailure?: true }): T;
  result(options: { raiseOnFailure: boolean }): T | Error;
  result(options?: { raiseOnFailure?: boolean }): T | Error {
    if (options) rejectUnknownKeys(options, ['raiseOnFailure'], 'result()');
    if (this.type === 'COMPLETED') return this.data as T;
    if (options?.raiseOnFailure === false) return errorOf(this);
    throw errorOf(this);
  }

  toString(): string {
    return `${this.name}(${this.message === undefined ? '' : JSON.stringify(this.message)})`;
  }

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
