import type { FlowRun } from '../../core/runs/flow-run.js';
import type { JsonObject } from '../../util/json.js';
import { encodeParameters } from '../../core/parameters/validate.js';
import { mergePriorities, PRIORITY_CHECKS, type PriorityOptions } from '../../core/runs/priority.js';
import type { State } from '../../core/states/state.js';
import { anything, flag, jsonObject, listOf, nonEmptyText, nonNegativeSeconds } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import { UsageError } from '../../util/errors.js';
import type { DeploymentRunRequest } from './run-request.js';

export interface DeploymentRunOptions extends PriorityOptions {
  /** Merged over the deployment's. */
  parameters?: Record<string, unknown>;
  /** The run is Scheduled until then. Text with no offset is UTC. */
  scheduledTime?: Date | string;
  /** Calls with the same key get the same run, also after it has ended. */
  idempotencyKey?: string;
  /** Added to the deployment's. */
  tags?: readonly string[];
  /** Names this run. Default: as the flow names its runs. */
  flowRunName?: string;
  /** Merged over the pool's and the deployment's. */
  jobVariables?: JsonObject;
  /** Another queue of the deployment's pool, for this run. */
  workQueueName?: string;
}

/** The run's settings, and how `runDeployment` waits for it. */
export interface RunDeploymentOptions extends DeploymentRunOptions {
  /** How long to wait for the run's end. `0` returns at once. The run goes on either way. Default: no limit. */
  timeoutSeconds?: number;
  /** In a flow or task: the run is the caller's subflow, and is cancelled with it while awaited. Default true. */
  asSubflow?: boolean;
}

/** A handle on the run that `runDeployment` started. */
export interface DeploymentRun<T = unknown> extends FlowRun<T> {
  /** Where the run stood when `runDeployment` returned: its final state, unless the wait timed out. */
  readonly state: State<T>;
}

const CHECKS = {
  parameters: anything,
  scheduledTime: anything,
  idempotencyKey: nonEmptyText,
  tags: listOf(nonEmptyText),
  flowRunName: nonEmptyText,
  jobVariables: anything,
  workQueueName: nonEmptyText,
  ...PRIORITY_CHECKS,
};

export const WAIT_CHECKS = { timeoutSeconds: nonNegativeSeconds, asSubflow: flag };

/** Checks a caller's options, and makes them plain JSON. `more` are the checks of options that the caller keeps. */
export function toRunRequest(
  deployment: string,
  options: DeploymentRunOptions,
  more: object = {},
): DeploymentRunRequest {
  if (typeof deployment !== 'string')
    throw new UsageError('A run needs the name of its deployment: "flow/deployment".');
  checkOptions(options, { ...CHECKS, ...more }, `A run of "${deployment}"`);
  const { parameters = {}, scheduledTime, idempotencyKey, tags, flowRunName, jobVariables, workQueueName } = options;
  if (!jsonObject.accepts(parameters)) {
    throw new UsageError(`The parameters of a run of "${deployment}" must be an object of names and values.`);
  }
  return {
    deployment,
    parameters: encodeParameters(deployment, parameters) as JsonObject,
    // An invalid time stays invalid text, which is refused by name when the run is started.
    scheduledTime:
      scheduledTime === undefined ? undefined : ((scheduledTime as Date | null)?.toJSON?.() ?? String(scheduledTime)),
    idempotencyKey,
    tags: tags && [...tags],
    flowRunName,
    jobVariables,
    workQueueName,
    ...mergePriorities(options),
  };
}
