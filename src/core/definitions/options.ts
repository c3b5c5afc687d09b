import type { Assets } from './assets.js';
import type { ConcurrencyOptions, FlowConcurrencyOptions, RateLimitOptions } from './limit-options.js';
import type { Schema } from '../parameters/schema.js';
import type { Rule } from '../rules/rule.js';
import type { PriorityOptions } from '../runs/priority.js';
import type { FlowRunInfo, TaskRunInfo } from '../runs/run-info.js';
import type { TaskRunner } from '../runs/runners.js';
import type { State } from '../states/state.js';

/** One ingredient of a task's cache key. Give a list to combine them. */
export interface CachePolicy {
  /** What this adds to the key. `none` turns caching off. */
  readonly ingredient: 'inputs' | 'taskSource' | 'runId' | 'flowParameters' | 'none';
  /** The names and positions that `INPUTS.without` was given. */
  readonly leftOut?: readonly (string | number)[];
}

/** Called in Node when a run enters a state, and not again on a replay. If it throws, that is only logged. */
export type Hook<Run, Result = unknown> = (event: { run: Run; state: State<Result> }) => unknown;
export type Hooks<Run, Result = unknown> = Hook<Run, Result> | readonly Hook<Run, Result>[];

/** Commits or undoes a completed task run, in Node. If it throws, it is retried. */
export type TransactionHook<Args extends unknown[] = unknown[], Result = unknown> = (event: {
  /** The task run. Its signal is the hook's own. */
  run: Omit<TaskRunInfo, 'upstreamIds'>;
  /** What the task was called with. */
  args: Args;
  /** What it returned. */
  result: Result;
}) => unknown;

interface CommonOptions {
  /** Its identity, so a duplicate is an error. Default: the function's name. */
  name?: string;
  /** Free text for people. */
  description?: string;
  /** Default: a hash of the source. */
  version?: string;
  /** Every run gets these. A task run needs a slot on each tag that has a limit. */
  tags?: readonly string[];
  /** How many more attempts a failure gets. Default: 0. */
  retries?: number;
  /** One delay for all retries, one for each (the last repeats), or a function of the retry's number, from 1, and the error. */
  retryDelaySeconds?: number | readonly number[] | ((retry: number, event: { error: Error }) => number);
  /** For each attempt. */
  timeoutSeconds?: number;
  /** Sends `console` output to the run's log. Tasks follow their flow unless they say otherwise. */
  logPrints?: boolean;
}

/** A task's settings, for `task` and `with`. */
export interface TaskOptions<Args extends unknown[] = unknown[], Result = unknown> extends CommonOptions {
  /** Spreads each delay evenly by this fraction of itself: 0.5 gives 50% to 150%. */
  retryJitter?: number;
  /** Asked before each retry; `false` ends the retries. */
  retryIf?: (event: { run: TaskRunInfo; error: Error }) => boolean | Promise<boolean>;
  /** Turns caching on, and says what the key holds besides the task's name and version. Default: off. */
  cachePolicy?: CachePolicy | readonly CachePolicy[];
  /** `undefined` or `null` leaves this run uncached. */
  cacheKeyFn?: (event: { run: TaskRunInfo; args: Args }) => CacheKey | Promise<CacheKey>;
  /** The greatest age of an entry, both those that it writes and those that it reads. Default: no limit. */
  cacheExpirationSeconds?: number;
  /** Runs the task and replaces its cache entry. Default: `TENUTO_REFRESH_CACHE`. */
  refreshCache?: boolean;
  /** A template such as `download {url}` or `download {0}`, or a function. Cut at 120 characters. */
  taskRunName?: string | ((event: { run: TaskRunInfo; args: Args }) => string);
  /** How many of its runs may be under way at once, for each key, across all processes. */
  concurrency?: ConcurrencyOptions<{ args: Args }>;
  /** How many of its runs may start in a period, for each key, across all processes. */
  rateLimit?: RateLimitOptions<{ args: Args }>;
  /** What the task returns while its flow is visualized. */
  vizReturnValue?: unknown;
  /** The queue whose workers run it. Default: the runner's, else the flow's. */
  taskQueue?: string;
  /** Runs as a local activity: faster, but recorded only when the flow next waits for something else. */
  local?: boolean;
  /** How many items of a map travel together. Default: chosen from their durations. */
  batchSize?: number;
  /** Assets that the task reads, which the task graph does not show. */
  assetDeps?: Assets<Args>;
  /** Only for `materialize`: the tool that makes the assets, such as `dbt`. */
  by?: string;
  /** Govern each change of state, after the core rules. They run in Node. */
  rules?: readonly Rule<TaskRunInfo>[];
  /** Runs at the start of each attempt, before the body and its timeout. A cache hit has no attempt. */
  onRunning?: Hooks<TaskRunInfo>;
  /** Runs once, when the run ends Completed or Cached. */
  onCompletion?: Hooks<TaskRunInfo, Result>;
  /** Runs once, when the run ends Failed with no retry left. */
  onFailure?: Hooks<TaskRunInfo>;
  /** Undoes a run that completed, when the `transaction` around it fails. */
  onRollback?: TransactionHook<Args, Result> | readonly TransactionHook<Args, Result>[];
  /** Runs when the `transaction` around a completed run commits. Outside any, it runs when the task has completed. */
  onCommit?: TransactionHook<Args, Result> | readonly TransactionHook<Args, Result>[];
}

type CacheKey = string | null | undefined;

/** A flow's settings, for `flow` and `with`. */
export interface FlowOptions<Parameters = Record<string, unknown>, Result = unknown>
  extends CommonOptions, PriorityOptions {
  /** A run needs a slot on each label that has a limit. */
  labels?: readonly string[];
  /** How many of its runs may be under way at once, for each key. `limit: 1` makes a singleton. */
  concurrency?: FlowConcurrencyOptions<{ parameters: Parameters }>;
  /** How many of its runs may start in a period, for each key. */
  rateLimit?: RateLimitOptions<{ parameters: Parameters }>;
  /** A zod schema. Parameters are coerced toward it and checked; invalid ones end the run Failed. */
  parameters?: Schema;
  /** `false` skips the schema. Default: true. */
  validateParameters?: boolean;
  /** A template such as `daily-{day:%Y-%m-%d}`, or a function. Cut at 120 characters. Default: generated. */
  flowRunName?: string | ((event: { run: FlowRunInfo; parameters: Parameters }) => string);
  /** Where the flow's tasks run, and how many at once. Default: `concurrentRunner()`. */
  taskRunner?: TaskRunner;
  /** These run in the sandbox, like the flow's body. */
  rules?: readonly Rule<FlowRunInfo>[];
  /** Runs at the start of each attempt. */
  onRunning?: Hooks<FlowRunInfo>;
  /** Runs once, when the run ends Completed. */
  onCompletion?: Hooks<FlowRunInfo, Result>;
  /** Runs once, when the run ends Failed with no retry left. */
  onFailure?: Hooks<FlowRunInfo>;
  /** Runs once, when the run ends Cancelled. A cancelled flow's new calls run only inside `shield`. */
  onCancellation?: Hooks<FlowRunInfo>;
  /** Runs once, when the run ends Crashed; not when its workflow is terminated. */
  onCrashed?: Hooks<FlowRunInfo>;
}

/** What `with` takes of a task's or flow's `Options`. */
export type Changes<Options> = Omit<Options, 'timeoutSeconds'> & {
  /** For each attempt. `null` removes the timeout. */
  timeoutSeconds?: number | null;
};

export interface CallOptions {
  /** Futures that must complete first, though their values are not passed. */
  waitFor?: unknown;
}
