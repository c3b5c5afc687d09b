import type { Assets } from './assets.js';
import type { Schema } from '../parameters/schema.js';
import type { Rule } from '../rules/rule.js';
import type { FlowRunInfo, TaskRunInfo } from '../runs/run-info.js';
import type { TaskRunner } from '../runs/runners.js';
import type { State } from '../states/state.js';

/** One ingredient of a task's cache key. Give a list to combine them. */
export interface CachePolicy {
  readonly ingredient: 'inputs' | 'taskSource' | 'runId' | 'flowParameters' | 'none';
  readonly leftOut?: readonly (string | number)[];
}

export type Hook<Run, Result = unknown> = (event: { run: Run; state: State<Result> }) => unknown;
export type Hooks<Run, Result = unknown> = Hook<Run, Result> | readonly Hook<Run, Result>[];

interface CommonOptions {
  name?: string;
  description?: string;
  /** Default: a hash of the source. */
  version?: string;
  tags?: readonly string[];
  retries?: number;
  /** One delay for all retries, one for each (the last repeats), or a function of the retry's number, from 1. */
  retryDelaySeconds?: number | readonly number[] | ((retry: number) => number);
  /** For each attempt. */
  timeoutSeconds?: number;
  /** Sends `console` output to the run's log. Tasks follow their flow unless they say otherwise. */
  logPrints?: boolean;
}

export interface TaskOptions<Args extends unknown[] = unknown[], Result = unknown> extends CommonOptions {
  /** Spreads each delay evenly by this fraction of itself: 0.5 gives 50% to 150%. */
  retryJitter?: number;
  retryIf?: (event: { run: TaskRunInfo; error: Error }) => boolean | Promise<boolean>;
  cachePolicy?: CachePolicy | readonly CachePolicy[];
  /** `undefined` or `null` leaves this run uncached. */
  cacheKeyFn?: (event: { run: TaskRunInfo; args: Args }) => CacheKey | Promise<CacheKey>;
  cacheExpirationSeconds?: number;
  refreshCache?: boolean;
  taskRunName?: string | ((event: { run: TaskRunInfo; args: Args }) => string);
  /** What the task returns while its flow is visualized. */
  vizReturnValue?: unknown;
  taskQueue?: string;
  /** Runs as a local activity: faster, but recorded only when the flow next waits for something else. */
  local?: boolean;
  /** How many items of a map travel together. Default: chosen from their durations. */
  batchSize?: number;
  /** Assets that the task reads, which the task graph does not show. */
  assetDeps?: Assets<Args>;
  rules?: readonly Rule<TaskRunInfo>[];
  onCompletion?: Hooks<TaskRunInfo, Result>;
  onFailure?: Hooks<TaskRunInfo>;
}

type CacheKey = string | null | undefined;

export interface FlowOptions<Parameters = Record<string, unknown>, Result = unknown> extends CommonOptions {
  labels?: readonly string[];
  parameters?: Schema;
  validateParameters?: boolean;
  flowRunName?: string | ((event: { run: FlowRunInfo; parameters: Parameters }) => string);
  taskRunner?: TaskRunner;
  /** These run in the sandbox, like the flow's body. */
  rules?: readonly Rule<FlowRunInfo>[];
  onRunning?: Hooks<FlowRunInfo>;
  onCompletion?: Hooks<FlowRunInfo, Result>;
  onFailure?: Hooks<FlowRunInfo>;
  onCancellation?: Hooks<FlowRunInfo>;
  onCrashed?: Hooks<FlowRunInfo>;
}

export interface CallOptions {
  /** Futures that must complete first, though their values are not passed. */
  waitFor?: unknown;
}
