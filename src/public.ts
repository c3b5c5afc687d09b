/* The part of `tenuto` that is the same in Node and in the sandbox. */
export type { Asset, Assets } from './assets/types.js';
export { type CachePolicy, FLOW_PARAMETERS, INPUTS, NO_CACHE, RUN_ID, TASK_SOURCE } from './cache/policy.js';
export { type Flow, flow } from './definitions/flow.js';
export { materialize } from './definitions/materialize.js';
export type { FlowOptions, Hook, TaskOptions } from './definitions/options.js';
export { type Task, task } from './definitions/task.js';
export { runDeployment, type ServableDeployment, serve } from './deployments/api.js';
export type { DeploymentOptions, DeployOptions, ServeOptions } from './deployments/options.js';
export type { DeploymentRun, RunDeploymentOptions } from './deployments/run-options.js';
export { NotFoundError, TenutoError, UsageError } from './errors.js';
export { emitEvent } from './events/emit-event.js';
export type { EventInput, TenutoEvent } from './events/types.js';
export { allowFailure, quote, unmapped } from './futures/annotations.js';
export type { FutureList } from './futures/future-list.js';
export type { Future } from './futures/future.js';
export { MappingLengthMismatchError, MappingMissingIterableError } from './futures/map-arguments.js';
export { RunTooLargeError } from './futures/scope.js';
export { asCompleted, wait } from './futures/waiting.js';
export { concurrency, rateLimit } from './limits/concurrency.js';
export { LeaseLostError, SlotTimeoutError } from './limits/errors.js';
export type { HeldSlots, SlotOptions } from './limits/slot-options.js';
export { getRunLogger, type RunLogger } from './logging/run-logger.js';
export { ParameterError } from './parameters/validate.js';
export type { FlowRun } from './runs/flow-run.js';
export type { DeploymentInfo, FlowRunInfo, TaskRunInfo } from './runs/run-info.js';
export {
  concurrentRunner,
  distributedRunner,
  sequentialRunner,
  type TaskRunner,
  threadRunner,
} from './runs/runners.js';
export type { TriggerOptions } from './triggers/types.js';
export { runtime, sleep, withTags } from './runtime.js';
export * from './states/errors.js';
export { Cancelled, Completed, Failed } from './states/factories.js';
export { State, type StateType } from './states/state.js';
export { registerClass } from './values/classes.js';
export { SerializationError } from './values/format.js';
export { cancelFlowRun, pauseFlowRun, resumeFlowRun, suspendFlowRun } from './runs/pausing.js';
export { DeploymentCodeError } from './work-pools/job.js';
