import type { JsonObject } from '../../util/json.js';
import type { PriorityOptions } from './priority.js';
import type { Prepared } from './protocol.js';
import type { DeploymentInfo } from './run-info.js';

/**
 * The optional second argument of a flow's workflow: all that is known of a run besides its parameters.
 * Features declare further fields in their `run-protocol.ts`.
 */
export interface Launch {
  version: 1;
  /** The run's name, when the starter has chosen it. */
  name?: string;
  tags?: string[];
  /** Whether the run's tasks and subflows get `tags` too, as they do those of a `withTags` around the call. */
  passesTagsOn?: boolean;
  deployment?: DeploymentInfo;
  /** Milliseconds since the epoch. The run is Scheduled until then. */
  scheduledTime?: number;
  parentId?: string;
  /** The flow run that started this one without making it a subflow. */
  callerId?: string;
  /** When a worker that lacks the flow first left the run to others. */
  leftAt?: number;
  /** For a subflow: the runs whose futures it was given. */
  upstreamIds?: string[];
  /** For an item of a map of subflows: the id of its first item, and this one's place. */
  map?: { id: string; index: number; size: number };
  /** For a subflow: the assets that its parameters stem from. */
  upstreamAssets?: UpstreamAssets;
  /** The options of `flow.with()` that are data. */
  options?: JsonObject;
  /** Names the options of `flow.with()` that are code. */
  variant?: string;
  /** What was asked for this run. It has the rest from its parent. */
  priority?: PriorityOptions;
  /** The version of the flow code that the run must use. */
  code?: string;
  /** For a run of a work pool: the pool, its queue, and the run's own job variables. */
  job?: { pool: string; queue: string; variables: JsonObject };
  /** Lets the run skip its preparation activity, when the starter has prepared it. Valid only for that code version. */
  ready?: { code: string | undefined; prepared: Prepared };
  /** Counts from 1, and goes up with each `restartFlowRun`. Left out in the first pass. */
  pass?: number;
  /** What one execution hands to the next. Only the engine reads it. */
  carried?: unknown;
}

/** The assets that a materialization or a subflow was found to depend on. Stored in histories. */
export interface UpstreamAssets {
  assets: string[];
  /** For a subflow: those that come with one parameter only. */
  byParameter?: [name: string, assets: string[]][];
}
