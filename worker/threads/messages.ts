import type { RunAssets } from '../../activities/assets/run-assets.js';
import type { TemporalTarget } from '../../src/client/backend.js';
import type { RunContext } from '../../src/events/types.js';
import type { Json } from '../../src/json.js';
import type { RunReport } from '../../src/runs/protocol.js';
import type { DeploymentInfo } from '../../src/runs/run-info.js';

export interface ThreadData {
  target: TemporalTarget;
  blobsAt: string;
  flowQueue: string;
}

export interface ThreadJob {
  /** The file whose loading defines the task. */
  file: string;
  taskName: string;
  /** Encoded: the run's `TaskRunInfo`, its arguments and its `FlowRunInfo`. */
  inputs: Json;
  deployment: DeploymentInfo | undefined;
  origin: RunContext | undefined;
  logPrints: boolean | undefined;
  assets: RunAssets | undefined;
}

export type ToThread = { job: ThreadJob } | { stop: RunReport };
export type FromThread = 'started' | (RunReport & { metadata?: RunAssets['metadata'] });
