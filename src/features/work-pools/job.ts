import { brandError, TenutoError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';

/** What decides the process of a run. It is stored, so it holds nothing that has been resolved from a block. */
export interface Job {
  version: 1;
  /** `flow/deployment`. */
  deployment: string;
  /** The run's own job variables. */
  variables: JsonObject;
}

export interface PoolActivities {
  /** Fetches the code, and gives the queue of a process that has it loaded, or the reason why there is none. */
  prepareJob(job: Job): Promise<{ taskQueue: string } | { refusal: string } | { isFull: true }>;
}

/** A deployment's code could not be fetched or loaded. */
export class DeploymentCodeError extends TenutoError {}
brandError(DeploymentCodeError, 'DeploymentCodeError');
