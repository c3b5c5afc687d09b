import type { Json } from '../../util/json.js';
import type { PrintMethod } from '../run-logger.js';

/** Which run a log line belongs to. */
export interface LogSource {
  flowName?: string | undefined;
  flowRunId?: string | undefined;
  flowRunName?: string | undefined;
  taskName?: string | undefined;
  taskRunId?: string | undefined;
  taskRunName?: string | undefined;
}

export interface Progress {
  name: string;
  state: string;
  total: number;
  ended: number;
}

export interface PrintLayout {
  /** How many groups are open. */
  depth: number;
  /** The method of Node's console that formats the arguments. */
  as?: 'table' | 'dir' | undefined;
}

/** What a flow sends to its worker, outside its history. Values are encoded. */
export interface FlowSinkMethods {
  log(entry: Json, source: LogSource): void;
  /** With a source, the output goes to that run's log. */
  print(method: PrintMethod, args: Json, source: LogSource | undefined, layout?: PrintLayout): void;
  /** Logs `message` with the user's topmost line in `stack`. */
  warn(message: string, stack: string, source: LogSource): void;
  progress(progress: Progress): void;
}

/** The SDK's `Sinks` takes a mapped type, but not an interface. */
export type FlowSinks = { [Name in keyof FlowSinkMethods]: FlowSinkMethods[Name] };
