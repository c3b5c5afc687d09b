/* What inspection gives: plain JSON, with times as ISO strings. */
import type { Json, JsonObject } from '../../util/json.js';
import type { ArtifactSummary } from '../artifacts/types.js';
import type { StateType } from '../../core/states/state.js';

/** A state as plain JSON, without its data. */
export interface StateSummary {
  /** One of nine kinds, such as `COMPLETED`. Several names share a type. */
  type: StateType;
  /** Says more than the type, as `Cached` or `TimedOut` do. */
  name: string;
  /** Why the run entered it, such as an error's name and message. */
  message?: string;
  /** When the run entered it, in ISO 8601. */
  timestamp: string;
  /** When a scheduled run is due, in ISO 8601. */
  scheduledTime?: string;
}

export interface RunTiming {
  /** When the run first entered a running state. */
  startTime?: string;
  /** When the run ended, in ISO 8601. */
  endTime?: string;
  /** From the first attempt's start to the last one's end. */
  durationSeconds?: number;
}

/** A flow run as a list shows it. */
export interface FlowRunSummary extends RunTiming {
  /** The run's workflow id in Temporal. */
  id: string;
  /** A name for people: from `flowRunName`, or else generated. */
  name: string;
  /** The name of the flow that this is a run of. */
  flowName: string;
  /** The latest state. */
  state: StateSummary;
  /** Those of the flow, and those added by `withTags` or a deployment. */
  tags: string[];
  /** `flow/deployment` */
  deployment?: string;
  /** For a subflow, the id of the run that called it. */
  parentId?: string;
  /** For a rerun, the id of the run that it was made from. */
  rerunOf?: string;
  /** How many attempts the run has begun. A resume is no new attempt. */
  runCount: number;
}

/** How a flow run came to call a task or a subflow. */
export interface CallDetails {
  /** When the flow sent it to a worker. */
  sentTime?: string;
  /** The ids of the runs that this one depended on. */
  upstreamIds: string[];
  /** Set in a rerun for a call that it did not make again: the id of the task run or subflow that did the work. */
  reusedFrom?: string;
  /** For an item of a map. The map's id is that of its first item. */
  map?: { id: string; index: number; size: number };
}

/** One call of a task in a flow run, over all its attempts. */
export interface TaskRunDetails extends RunTiming, CallDetails {
  /** What `upstreamIds` and log lines call this run. */
  id: string;
  /** From `taskRunName`, or else the task's name and a number. */
  name: string;
  /** The name of the task that this is a run of. */
  taskName: string;
  /** The `version` of the task that ran. Absent if it has none, and until an attempt has ended. */
  taskVersion?: string;
  /** The latest state. */
  state: StateSummary;
  /** How many times it was tried, the first time included. */
  attempts: number;
}

/** A flow run, with how its parent called it. */
export interface SubflowDetails extends FlowRunSummary, CallDetails {}

/** A whole run, through its retries and suspensions, as plain JSON. */
export interface FlowRunDetails extends FlowRunSummary {
  /** False once the run and its hooks have ended. */
  isOpen: boolean;
  /** The flow's `version`, by default a hash of its file. */
  flowVersion?: string;
  /** The queue whose workers serve the run. */
  taskQueue: string;
  /** After validation, as ordinary JSON: a `Date`, say, is its ISO string. */
  parameters: Json;
  /** Counts from 1, and goes up with each `restartFlowRun`. Task runs and subflows are those of the last ten passes. */
  pass: number;
  /** The latest 100 states. */
  stateHistory: StateSummary[];
  /** While it is paused: the key, when it times out, the input's JSON Schema, and why a resume was refused. */
  pause?: {
    key: string;
    /** When the pause times out, in ISO 8601. Absent if it never does. */
    deadline?: string;
    /** The JSON Schema of `waitForInput`. */
    inputSchema?: JsonObject;
    /** Why a resume was refused. */
    refusal?: string;
  };
  /** Without those that still wait to be sent to a worker, and those called inside tasks. */
  taskRuns: TaskRunDetails[];
  /** The flow runs that it called. Inspect each for its own calls. */
  subflows: SubflowDetails[];
  /** What the run and its tasks have made, oldest first and without content. */
  artifacts: ArtifactSummary[];
  /** The run's page in Temporal's UI, if the UI's address is known. */
  uiUrl?: string;
}

/** Which runs to list. A run must meet every condition. */
export interface FlowRunFilter {
  /** Only runs of this flow. */
  flowName?: string;
  /** State types or names, in any case. A run must be in one of them. */
  state?: string | string[];
  /** A run must have all of these. */
  tags?: string[];
  /** Only runs of this `flow/deployment`. */
  deployment?: string;
  /** Bounds on when a run started; for one that has not, on when it is due. */
  since?: Date;
  /** The latest time at which a run started, or is due. */
  until?: Date;
  /** Default: 50. */
  limit?: number;
  /** How many runs to skip. Default: 0. */
  offset?: number;
}

/** What `flowRuns.rerun` takes. */
export interface RerunOptions {
  /** What to repeat: the id or name of a task run or subflow, the task's name for all of a map, or a list of these. */
  from: string | string[];
}
