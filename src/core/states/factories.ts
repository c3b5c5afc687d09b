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

type WithData = StateOptions & { data?: unknown };

export function Completed<T = undefined>(options: StateOptions & { data?: T } = {}): State<T> {
  return create('COMPLETED', options, 'data');
}

export const Failed = (options: WithData = {}): State<never> => create('FAILED', options, 'data');
export const Cancelled = (options: WithData = {}): State<never> => create('CANCELLED', options, 'data');
export const Crashed = (options: WithData = {}): State<never> => create('CRASHED', options, 'data');
export const Pending = (options: StateOptions = {}): State<never> => create('PENDING', options);
export const Running = (options: StateOptions = {}): State<never> => create('RUNNING', options);

export function Scheduled(options: WithData & { scheduledTime?: Date } = {}): State<never> {
  return create('SCHEDULED', options, 'data', 'scheduledTime');
}

/** The state of a run whose code threw. */
export function failedWith(error: unknown): State<never> {
  const message = isError(error) ? `${error.name}: ${error.message}` : messageOf(error);
  return new State('FAILED', { message, data: error });
}

export function timedOut(kind: 'Task' | 'Flow', name: string, seconds: number): State<never> {
  const message = `${kind} "${name}" exceeded its timeout of ${seconds} seconds.`;
  return new State('FAILED', { name: 'TimedOut', message, data: new TimeoutError(message) });
}
