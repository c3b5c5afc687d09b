import { type FollowOptions, followLogs, watchRun } from './follow.js';
import { listRuns } from './list-runs.js';
import { describeFlowRun, RunInspector } from './run-inspector.js';
import type { FlowRunDetails, FlowRunFilter, FlowRunSummary, RerunOptions } from '../types.js';
import type { LogLine } from '../../../platform/logging/log-reader.js';
import { LogReader } from '../../../platform/logging/log-reader.js';
import type { FlowRun } from '../../../core/runs/flow-run.js';
import type { Backend } from '../../../platform/backend.js';
import { flowRunHandle } from './flow-run-handle.js';
import { retryRun } from './run-control.js';

/** None of these needs a worker. */
export interface FlowRunsClient {
  /**
   * Open runs first, then the latest to end. A run appears, or changes, a moment after the fact.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.flowRuns.list({ flowName: 'report', state: 'FAILED' });
   * ```
   */
  list(filter?: FlowRunFilter): Promise<FlowRunSummary[]>;
  /**
   * A handle with which to await a run's state or result.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.flowRuns.get<number>('june-report').result();
   * ```
   */
  get<T = unknown>(id: string): FlowRun<T>;
  /**
   * The run's parameters, states, task runs and subflows, as plain JSON. Throws if there is no such run.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.flowRuns.inspect('june-report');
   * ```
   */
  inspect(id: string): Promise<FlowRunDetails>;
  /** The run as it stands, and again each time it has changed, until it has ended. */
  watch(id: string, options?: FollowOptions): AsyncIterable<FlowRunDetails>;
  /** The lines of the flow and its tasks, oldest first. Each subflow has a log of its own. */
  logs(id: string): Promise<LogLine[]>;
  /** The same, and then each new line until the run has ended. */
  followLogs(id: string, options?: FollowOptions): AsyncIterable<LogLine>;
  /** Starts a new attempt of a failed run, for the workers of its task queue to take up. It warns if there is none. */
  retry<T = unknown>(id: string): Promise<FlowRun<T>>;
  /**
   * Starts a new run, on the newest code, that repeats a task run or subflow of an ended run and what depends on it, and
   * reuses the rest. It warns if no worker serves the run.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const run = await client.flowRuns.rerun('june-report', { from: 'transform-2' });
   * console.log(await run.result());
   * ```
   */
  rerun<T = unknown>(id: string, options: RerunOptions): Promise<FlowRun<T>>;
}

/** `onStarted` is given each run that a retry or a rerun has left to the workers. */
export function createFlowRunsClient(backend: Backend, onStarted?: (id: string) => Promise<void>): FlowRunsClient {
  return {
    list: (filter) => listRuns(backend, filter),
    get: (id) => flowRunHandle(backend, id),
    inspect: (id) => new RunInspector(backend, id).inspect(),
    watch: (id, options) => watchRun(backend, id, options),
    async logs(id) {
      await describeFlowRun(backend, id);
      return new LogReader(backend.blobs, id).readNew();
    },
    followLogs: (id, options) => followLogs(backend, id, options),
    async retry(id) {
      await retryRun(backend, id);
      await onStarted?.(id);
      return flowRunHandle(backend, id);
    },
    async rerun(of, options) {
      const { id, start } = await (await import('./rerun.js')).planRerun(backend, of, options);
      await start();
      await onStarted?.(id);
      return flowRunHandle(backend, id);
    },
  };
}
