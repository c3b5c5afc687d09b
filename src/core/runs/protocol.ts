/*
 * What a flow's workflow and its activities say to each other. All of it is stored in histories.
 * Features declare further fields in their `run-protocol.ts`.
 */
import type { Json, JsonObject } from '../../util/json.js';
import type { StateRecord } from '../states/record.js';
import type { Launch } from './launch.js';
import type { PriorityOptions } from './priority.js';
import type { DeploymentInfo } from './run-info.js';
import type { TaskRunner } from './runners.js';

export const ACTIVITY = {
  prepare: 'tenuto:prepare',
  prepareAlike: 'tenuto:prepare-alike',
  nameRun: 'tenuto:name-run',
  hooks: 'tenuto:hooks',
  awaitRun: 'tenuto:await-run',
  keepOutcome: 'tenuto:keep-outcome',
  cancelRuns: 'tenuto:cancel-runs',
  retryDelay: 'tenuto:retry-delay',
  checkQueue: 'tenuto:check-queue',
} as const;

export const SIGNAL = {
  resume: 'resume',
  pause: 'tenuto:pause',
  fail: 'tenuto:fail',
  reports: 'tenuto:reports',
} as const;
export const UPDATE = { resume: 'tenuto:resume' } as const;

/** By default, how long a task body has to end after it is told to stop. */
export const GRACE_SECONDS = 30;

/** By default, how long a worker may be silent before its tasks go to another. */
export const HEARTBEAT_TIMEOUT_SECONDS = 8;

/** Characters. Longer parameters are stored once, rather than sent with each task. */
export const MAX_INLINE_PARAMETERS = 2048;

/** A flow run, as its activities know it. */
export interface FlowRunRef {
  id: string;
  name: string;
  flowName: string;
  flowVersion?: string;
  tags: string[];
  runCount: number;
  scheduledTime: number;
  parentId?: string;
  deployment?: DeploymentInfo;
  workPool?: string;
  workQueue?: string;
  /** Encoded. Large ones are in the blob store, so that each task does not carry them. */
  parameters: { value: Json } | { blob: string };
  logPrints?: boolean;
}

/** The options of a task that the workflow needs in order to schedule it. */
export interface TaskRoute {
  taskQueue?: string;
  local?: boolean;
  batchSize?: number;
  hasRunName?: boolean;
  tags?: readonly string[];
}

export interface PrepareRequest {
  flowRunId: string;
  /** Left out by a workflow that is no flow, and only calls tasks. */
  flowName?: string;
  parameters: Json;
  launch: Launch;
  scheduledTime: number;
  /** Whether its starter gave it Tenuto's search attributes, which shows that they exist. */
  isIndexed?: boolean;
}

export type FlowHook = 'onRunning' | 'onCompletion' | 'onFailure' | 'onCancellation' | 'onCrashed';

/** All that a run needs from Node before it starts. */
export interface Prepared {
  version: 1;
  flowRun: FlowRunRef;
  /** The validated parameters, when they differ from the given ones. */
  parameters?: Json;
  /** Why the run cannot start: an encoded error. */
  refusal?: Json;
  labels?: string[];
  retries?: number;
  retryDelays?: number[];
  /** Set in their place when the delays depend on the error: where Node finds the function. */
  retryDelayOf?: Pick<RetryDelayRequest, 'flowName' | 'variant'>;
  timeoutSeconds?: number;
  runner?: TaskRunner;
  hooks: FlowHook[];
  /** Only tasks that differ from the default are listed. */
  routes: Record<string, TaskRoute>;
  /** The flows that have a `flowRunName`. */
  namedFlows: string[];
  /** Only flows that have a `priority` or a `fairnessKey` are listed. */
  flowPriorities?: Record<string, PriorityOptions>;
  hasSearchAttributes: boolean;
  rolloverEvents: number;
  /** These two are absent from runs that 0.1.0 prepared, which have the defaults. */
  graceSeconds?: number;
  heartbeatTimeoutSeconds?: number;
  /** How long a cancellation may take to reach a task, when heartbeats are too rare for the grace period to cover it. */
  cancelDelaySeconds?: number;
  /** How long a worker that lacks a flow or task leaves it to others. Absent from runs that 0.1.0 prepared. */
  missingCodeSeconds?: number;
  /** Whether its ids and names are held to 255 bytes. Runs that 0.1.0 prepared may have used longer ones. */
  hasShortIds?: boolean;
  /** Whether values may have what 0.1.0 cannot read. Not in runs that it prepared, or that began beside its workers. */
  hasRichValues?: boolean;
  /** Whether any calls may share a batch, and batches report early. Not in runs that may meet a worker of 0.1.0. */
  poolsCalls?: boolean;
  /** Whether the refusal is that the worker lacks the flow. */
  lacksFlow?: boolean;
  /** Whether someone may be watching at a terminal. */
  showsProgress?: boolean;
}

/** Where a task run stands between two attempts. */
export interface TaskProgress {
  state: StateRecord;
  runCount: number;
  name?: string;
}

export interface TaskRunRequest {
  /** The run's id is the request's `idPrefix`, then this. */
  number: number;
  /** Encoded, without the shared ones. */
  args: Json;
  upstreamIds?: string[];
  name?: string;
  progress?: TaskProgress;
  /** For a materialization: the assets that its inputs stem from. */
  upstreamAssets?: string[];
  /** Its index in the request's `calls`. Without one, the request itself describes its call. */
  call?: number;
}

/** What the runs of one `submit` or `map` have in common. */
export interface TaskCall {
  /** The arguments that a map's items share, and where they stand among all. */
  shared?: { args: Json; positions: number[] };
  /** Set for a map: the number of its first item, and its length. */
  map?: { first: number; size: number };
  /** The upstream runs that all these runs have. */
  upstreamIds?: string[];
  tags?: string[];
  options?: JsonObject;
}

export const callOf = (request: TaskOutline, { call }: Pick<TaskRunRequest, 'call'>): TaskCall =>
  call === undefined ? request : request.calls![call]!;

/** The argument of a task's activity: one attempt at one run, or at each of a batch. */
export interface TaskRequest extends TaskCall {
  version: 1;
  runs: TaskRunRequest[];
  /** For a batch of several calls: those that differ from the first. */
  calls?: TaskCall[];
  /** Whether the runs are among many calls of the task, and so count as items of a large map. */
  isPooled?: boolean;
  /** Set when the flow takes `EarlyReports` from this batch. It is unique within the execution. */
  batchId?: number;
  /** Set when such a batch got fewer lanes than it could use. Others may have come free since. */
  isNarrow?: boolean;
  /** Set when the name is too long to be the activity's type. */
  taskName?: string;
  variant?: string;
  /** How many of a batch may run at a time. */
  lanes?: number;
  /** Set when the runs only join the limiter's wait queue. The field's name is stored. */
  linesUp?: boolean;
  /** Set by the thread runner: how many threads it may use. */
  threads?: number;
  idPrefix: string;
  flowRun: FlowRunRef;
}

/** What identifies the runs of a request, without their inputs. */
export interface TaskOutline extends Pick<
  TaskRequest,
  'idPrefix' | 'map' | 'upstreamIds' | 'options' | 'calls' | 'batchId' | 'taskName'
> {
  runs: Omit<TaskRunRequest, 'args'>[];
}

/** How a task attempt or a subflow ended. */
export interface RunReport {
  /** Left out when it is a plain Completed. */
  state?: StateRecord;
  /** Encoded. Left out when it is `undefined`. */
  data?: Json;
  /** Milliseconds since the epoch. */
  start?: number;
  /** How long the attempt took. */
  ms?: number;
  /** Left out when it is 1. */
  runCount?: number;
  /** Left out when it is the default one. */
  name?: string;
  /** The task's `version`, if it has one. */
  taskVersion?: string;
  /** When the state is not final: how long to wait before the next attempt. */
  waitSeconds?: number;
  /** The assets that the run made, or else those that its result stems from. */
  assets?: string[];
}

/** The result of a task's activity. A lone run that did not complete fails the activity, with this as its details. */
export interface TaskResponse {
  /** In the order of the request. `null` is a run that was reported early, or else is given back to be sent again. */
  reports: (RunReport | null)[];
  /** For a batch: how long it took, and the size of its results. */
  ms?: number;
  bytes?: number;
  /** Only from a local activity, whose request the history does not keep. */
  outline?: TaskOutline;
}

/** The signal by which a batch returns runs before it ends. `null` gives a run back, to be sent again. */
export interface EarlyReports {
  batchId: number;
  reports: [index: number, report: RunReport | null][];
}

/** The runs that a batch is to stop, or not to start, while its others go on. */
export interface CancelledRuns {
  batchId: number;
  numbers: number[];
}

export interface RetryDelayRequest {
  flowName: string;
  variant?: string;
  retry: number;
  /** Encoded. */
  error: Json;
}

/** The delay, or what the function threw, encoded. */
export type RetryDelayAnswer = { seconds: number } | { thrown: Json };

export interface HooksRequest {
  hook: FlowHook;
  flowName: string;
  variant?: string;
  flowRun: FlowRunRef;
  report: RunReport;
}

/** How a deployment's run ended, for the flow run that started it. */
export interface OutcomeRequest {
  callerId: string;
  id: string;
  report: RunReport;
}

export type NameRequest = { task: string; request: TaskRequest } | PrepareRequest;

export interface PauseRequest {
  suspend?: boolean;
  key?: string;
  timeoutSeconds?: number | null;
}

export interface ResumeRequest {
  input?: Json;
  key?: string;
}
