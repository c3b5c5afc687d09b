import type { PriorityOptions } from '../../core/runs/priority.js';
import type { BlockGrant } from '../blocks/run-protocol.js';
import type { TriggerOrigin } from '../events/types.js';
import type { JsonObject } from '../../util/json.js';

/** One run of a deployment, as plain JSON. */
export interface DeploymentRunRequest extends PriorityOptions {
  /** `flow/deployment`. */
  deployment: string;
  /** Merged over the deployment's parameters. */
  parameters?: JsonObject;
  /** Requests to one deployment with the same key mean the same run, also after it has ended. */
  idempotencyKey?: string;
  /** ISO 8601. Default: now. */
  scheduledTime?: string;
  /** Added to the deployment's tags. */
  tags?: string[];
  flowRunName?: string;
  /** Merged over the pool's and the deployment's. */
  jobVariables?: JsonObject;
  workQueueName?: string;
  parentFlowRunId?: string;
  /** The flow run that asks, when it does not become the parent. */
  callerId?: string;
  /** Set when a trigger asks for the run, or asked for the run that does. */
  trigger?: TriggerOrigin;
  /** Set when a run asks. The new run gets those of its grants whose references are in `parameters`. */
  caller?: { blockGrants: BlockGrant[] | undefined };
}

/** Temporal's durations end at about 290 years, so a longer wait is made of several. */
export const LONGEST_DELAY_MS = 100 * 365 * 86_400_000;
