import { messageOf, UsageError } from '../../util/errors.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import { TimeoutError } from './errors.js';
import { isError, State, type StateOptions, type StateType } from './state.js';

function create<T>(type: StateType, options: StateOptions, ...moreKeys: string[]): State<T> {
  if (typeof options !== 'object' || options === null) {
    throw new UsageError(`A state takes an object of options, such as { message: 'why' }, not ${typeof options}.`);
  }
  rejectUnknownKeys(options, ['name', 'message', ...moreKeys], 'A state');
  return new State(type, options);
}

type WithData = StateOptions & {
  /** The error that `result()` throws. Any other value is the `cause` of a final state's error. */
  data?: unknown;
};

/**
 * A final state. A flow or task that returns it succeeds, and its caller gets `data`.
 *
 * @example
 * ```ts
 * import { Completed, flow } from 'tenuto';
 *
 * export const main = flow('main', () => Completed({ name: 'Skipped', data: 0 }));
 * ```
 */
export function Completed<T = undefined>(
  options: StateOptions & {
    /** The run's result. */
    data?: T;
  } = {},
): State<T> {
  return create('COMPLETED', options, 'data');
}

/**
 * A final state. A flow or task that returns it fails, with the error in `data` or else a `FailedRunError`.
 *
 * @example
 * ```ts
 * import { Failed, flow } from 'tenuto';
 *
 * export const main = flow('main', () => Failed({ message: 'No rows came back.' }));
 * ```
 */
export const Failed = (options: WithData = {}): State<never> => create('FAILED', options, 'data');
/**
 * A final state. A flow or task that returns it ends Cancelled.
 *
 * @example
 * ```ts
 * import { Cancelled, flow } from 'tenuto';
 *
 * export const main = flow('main', () => Cancelled({ message: 'Not needed today.' }));
 * ```
 */
export const Cancelled = (options: WithData = {}): State<never> => create('CANCELLED', options, 'data');
/**
 * A final state, for a run that its infrastructure ended. `data` may hold the error.
 *
 * @example
 * ```ts
 * import { Crashed } from 'tenuto/rules';
 *
 * const state = Crashed({ message: 'The machine was lost.' });
 * ```
 */
export const Crashed = (options: WithData = {}): State<never> => create('CRASHED', options, 'data');
/**
 * The state of a run that is due but has not started. For rules and their tests.
 *
 * @example
 * ```ts
 * import { Pending } from 'tenuto/rules';
 *
 * const state = Pending({ message: 'Waiting for input.' });
 * ```
 */
export const Pending = (options: StateOptions = {}): State<never> => create('PENDING', options);
/**
 * The state of a run whose code is executing. For rules and their tests.
 *
 * @example
 * ```ts
 * import { Running } from 'tenuto/rules';
 *
 * const state = Running({ name: 'Retrying' });
 * ```
 */
export const Running = (options: StateOptions = {}): State<never> => create('RUNNING', options);

/**
 * The state of a run that waits for `scheduledTime`. For rules and their tests.
 *
 * @example
 * ```ts
 * import { Scheduled } from 'tenuto/rules';
 *
 * const state = Scheduled({ scheduledTime: new Date('2030-01-01') });
 * ```
 */
export function Scheduled(
  options: WithData & {
    /** The run does not start before this time. */
    scheduledTime?: Date;
  } = {},
): State<never> {
  return create('SCHEDULED', options, 'data', 'scheduledTime');
}

/** The state of a run whose code threw. */
export function failedWith(error: unknown): State<never> {
  if (isError(error)) return new State('FAILED', { message: `${error.name}: ${error.message}`, data: error });
  // The mark tells it from the `data` of a state that was returned, which is only the cause of an error.
  return new State('FAILED', { message: messageOf(error), data: error, details: { isThrown: true } });
}

export function timedOut(kind: 'Task' | 'Flow', name: string, seconds: number): State<never> {
  const message = `${kind} "${name}" exceeded its timeout of ${seconds} seconds.`;
  return new State('FAILED', { name: 'TimedOut', message, data: new TimeoutError(message) });
}
