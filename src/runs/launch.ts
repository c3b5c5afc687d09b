import type { JsonObject } from '../json.js';
import type { DeploymentInfo } from './run-info.js';

/** The optional second argument of a flow's workflow: all that is known of a run besides its parameters. */
export interface Launch {
  version: 1;
  /** The run's name, when the starter has chosen it. */
  name?: string;
  tags?: string[];
  deployment?: DeploymentInfo;
  /** Milliseconds since the epoch. The run is Scheduled until then. */
  scheduledTime?: number;
  parentId?: string;
  /** For a subflow: the runs whose futures it was given. */
  upstreamIds?: string[];
  /** The options of `flow.with()` that are data. */
  options?: JsonObject;
  /** Names the options of `flow.with()` that are code. */
  variant?: string;
  /** The version of the flow code that the run must use. */
  code?: string;
  /** What one execution hands to the next. Only the engine reads it. */
  carried?: unknown;
}
