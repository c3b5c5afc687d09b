import type { MessagePort } from 'node:worker_threads';
import type { ArgumentChange } from '../../activities/task/changed-arguments.js';
import type { TemporalTarget } from '../../src/platform/backend.js';
import type { BlockGrant } from '../../src/features/blocks/run-protocol.js';
import type { EventOrigin } from '../../src/features/events/types.js';
import type { Json } from '../../src/util/json.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import type { DeploymentInfo } from '../../src/core/runs/run-info.js';
import type { ConverterOutline } from '../codec/remote-codec.js';

export interface ThreadData {
  target: TemporalTarget;
  blobsAt: string;
  flowQueue: string;
  converter: ConverterOutline;
  /** Where the main thread applies its payload codecs for this one. */
  codecPort: MessagePort;
}

export interface ThreadJob {
  /** The file whose loading defines the task. */
  file: string;
  taskName: string;
  /** Encoded: the run's `TaskRunInfo`, its arguments and its `FlowRunInfo`. */
  inputs: Json;
  deployment: DeploymentInfo | undefined;
  origin: EventOrigin | undefined;
  blockGrants: BlockGrant[] | undefined;
  logPrints: boolean | undefined;
  /** From `readThreadState`. */
  featureState: unknown[];
}

export type ToThread = { job: ThreadJob } | { stop: RunReport } | { leaseLost: string };
export type FromThread =
  'started' | { report: RunReport; featureState?: unknown[]; change?: ArgumentChange | undefined };
