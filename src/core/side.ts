import type { Definition, Target } from './definitions/definition.js';
import type { RunFutureList } from './futures/future-list.js';
import type { RunFuture } from './futures/future.js';
import type { LogEntry } from './run-logger.js';
import type { Schema } from './parameters/schema.js';
import type { PauseRequest } from './runs/protocol.js';
import type { FlowRun, StartOptions } from './runs/flow-run.js';
import type { DeploymentInfo, FlowRunInfo, TaskRunInfo } from './runs/run-info.js';

export interface RunContext {
  flowRun?: FlowRunInfo | undefined;
  taskRun?: TaskRunInfo | undefined;
  deployment?: DeploymentInfo | undefined;
}

/** Controls any run, by its id. */
export interface RunControl {
  pause(id: string, request: PauseRequest): Promise<void>;
  resume(id: string, options: { input?: unknown; key?: string }): Promise<void>;
  cancel(id: string): Promise<void>;
}

/**
 * What the public API does differently in Node and in the sandbox. Each side's entry point installs its own.
 * A feature declares its methods beside the function that calls them.
 */
export interface Side {
  readonly isSandbox: boolean;
  define(definition: Definition): void;
  submit(target: Target, args: unknown[]): RunFuture;
  map(target: Target, args: unknown[]): RunFutureList;
  startFlow(target: Target, parameters: unknown, options: StartOptions): Promise<FlowRun>;
  /** Returns a function that stops the timer. `onAbort` is called instead if the run is stopped first. */
  startTimer(seconds: number, onFire: () => void, onAbort?: (error: unknown) => void): () => void;
  /** For the timeout of a future's `wait` or `result`. Default: `startTimer`. */
  readonly startFutureTimeout?: (seconds: number, onFire: () => void) => () => void;
  withTags<T>(tags: readonly string[], fn: () => T): T;
  /** Pauses the calling flow. Only a flow has one. */
  readonly pause?: (request: PauseRequest, schema: Schema | undefined) => Promise<unknown>;
  control(): Promise<RunControl>;
  context(): RunContext;
  log(entry: LogEntry, context: RunContext): void;
}

let installed: Side | undefined;

export function installSide(implementation: Side): void {
  installed = implementation;
}

export function side(): Side {
  return installed!;
}
