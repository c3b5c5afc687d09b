/* What inspection gives: plain JSON, with times as ISO strings. */
import type { Json, JsonObject } from '../../util/json.js';
import type { StateType } from '../../core/states/state.js';

export interface StateSummary {
  type: StateType;
  name: string;
  message?: string;
  timestamp: string;
  scheduledTime?: string;
}

export interface RunTiming {
  /** When the run first entered a running state. */
  startTime?: string;
  endTime?: string;
  durationSeconds?: number;
}

export interface FlowRunSummary extends RunTiming {
  id: string;
  name: string;
  flowName: string;
  state: StateSummary;
  tags: string[];
  /** `flow/deployment` */
  deployment?: string;
  parentId?: string;
  /** How many times the run has entered a running state. */
  runCount: number;
}

/** How a flow run came to call a task or a subflow. */
export interface CallDetails {
  /** When the flow sent it to a worker. */
  sentTime?: string;
  upstreamIds: string[];
  /** For an item of a map. The map's id is that of its first item. */
  map?: { id: string; index: number; size: number };
}

export interface TaskRunDetails extends RunTiming, CallDetails {
  id: string;
  name: string;
  taskName: string;
  state: StateSummary;
  attempts: number;
}

export interface SubflowDetails extends FlowRunSummary, CallDetails {}

export interface FlowRunDetails extends FlowRunSummary {
  /** False once the run and its hooks have ended. */
  isOpen: boolean;
  flowVersion?: string;
  taskQueue: string;
  /** After validation, as ordinary JSON: a `Date`, say, is its ISO string. */
  parameters: Json;
  /** The latest 100 states. */
  stateHistory: StateSummary[];
  pause?: { key: string; deadline?: string; inputSchema?: JsonObject; refusal?: string };
  taskRuns: TaskRunDetails[];
  subflows: SubflowDetails[];
  uiUrl?: string;
}

export interface FlowRunFilter {
  flowName?: string;
  /** State types or names, in any case. A run must be in one of them. */
  state?: string | string[];
  /** A run must have all of these. */
  tags?: string[];
  deployment?: string;
  /** Bounds on when a run started; for one that has not, on when it is due. */
  since?: Date;
  until?: Date;
  /** Default: 50. */
  limit?: number;
  offset?: number;
}
