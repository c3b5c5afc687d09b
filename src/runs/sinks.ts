import type { RunContext, StateChange } from '../events/types.js';
import type { Json } from '../json.js';
import type { PrintMethod } from '../logging/run-logger.js';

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

/** What a flow tells its worker, outside its history. Values are encoded. */
export type FlowSinks = {
  log(entry: Json, source: LogSource): void;
  /** With a source, the output goes to that run's log. */
  print(method: PrintMethod, args: Json, source: LogSource | undefined): void;
  progress(progress: Progress): void;
  stateChange(run: RunContext, change: StateChange): void;
};
