import { side } from './side.js';
import { isState, type State } from './states/state.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogEntry {
  level: LogLevel;
  /** As pino takes them: an optional object of fields or an error, then a message and its format arguments. */
  args: unknown[];
  bindings?: object | undefined;
  /** Whether the line reports a run's final state. */
  isFinal?: boolean;
}

interface LogMethod {
  (message: string, ...args: unknown[]): void;
  (fields: object, message?: string, ...args: unknown[]): void;
}

/** Pino's way of logging, with the run's names and ids on each line. A replayed flow repeats no line. */
export type RunLogger = Record<LogLevel, LogMethod> & {
  /** A logger that adds the fields of `bindings` to each line. */
  child(bindings: object): RunLogger;
};

/**
 * The logger of the calling flow run or task run. Its lines are stored with the run.
 *
 * @example
 * ```ts
 * import { getRunLogger, task } from 'tenuto';
 *
 * export const load = task('load', () => getRunLogger().info({ rows: 3 }, 'Loaded'));
 * ```
 */
export function getRunLogger(): RunLogger {
  const context = side().context();
  const create = (bindings?: object): RunLogger => {
    const methods = LOG_LEVELS.map((level) => [
      level,
      (...args: unknown[]) => side().log({ level, args, bindings }, context),
    ]);
    return { ...Object.fromEntries(methods), child: (more: object) => create({ ...bindings, ...more }) } as RunLogger;
  };
  return create();
}

export const PRINT_LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const;
export type PrintMethod = keyof typeof PRINT_LEVELS;

/** The `states` of a flow's error may be very many, and each run has logged its own. */
function withoutStates(error: Error): Error {
  const { states, ...others } = Object.getOwnPropertyDescriptors(error as Error & { states?: unknown });
  if (!Array.isArray(states?.value) || !isState(states.value[0])) return error;
  return Object.create(Object.getPrototypeOf(error) as object, others) as Error;
}

/** The log line for a run's new state. */
export function stateEntry(state: State, { withError = true } = {}): LogEntry {
  const isBad = state.isFailed() || state.isCrashed();
  const level = isBad ? 'error' : state.isCancelled() || state.data instanceof Error ? 'warn' : 'info';
  const fields = {
    state: state.name,
    ...(isBad && withError && state.data instanceof Error && { err: withoutStates(state.data) }),
  };
  return {
    level,
    isFinal: state.isFinal(),
    args: [fields, '%s', `${state.isFinal() ? 'Finished in' : 'Entered'} state ${String(state)}`],
  };
}
