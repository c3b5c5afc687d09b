/* The part of `tenuto` that is the same in Node and in the sandbox. */
export type { Asset, Assets } from '../core/definitions/assets.js';
export { FLOW_PARAMETERS, INPUTS, NO_CACHE, RUN_ID, TASK_SOURCE } from '../features/cache/policy.js';
export type { CachePolicy } from '../core/definitions/options.js';
export { type Flow, flow } from './flow.js';
export { materialize } from '../features/assets/materialize.js';
export type { FlowOptions, Hook, TaskOptions, TransactionHook } from '../core/definitions/options.js';
export { type Task, task } from '../core/definitions/task.js';
export { runDeployment, type ServableDeployment, serve } from '../features/deployments/api.js';
export type { DeploymentOptions, DeployOptions, ServeOptions } from '../features/deployments/options.js';
export type { DeploymentRun, RunDeploymentOptions } from '../features/deployments/run-options.js';
export { NotFoundError, TenutoError, UsageError } from '../util/errors.js';
export { emitEvent } from '../features/events/emit-event.js';
export type { EventInput, TenutoEvent } from '../features/events/types.js';
export { allowFailure, quote, unmapped } from '../core/futures/annotations.js';
export type { FutureList } from '../core/futures/future-list.js';
export type { Future } from '../core/futures/future.js';
export { MappingLengthMismatchError, MappingMissingIterableError } from '../core/futures/map-arguments.js';
export { RunTooLargeError } from '../core/scope.js';
export { asCompleted, wait } from '../core/futures/waiting.js';
export { concurrency, rateLimit } from '../features/limits/concurrency.js';
export { BacklogFullError } from '../features/events/errors.js';
export { LeaseLostError, SlotTimeoutError } from '../features/limits/errors.js';
export type {
  ConcurrencyOptions,
  FlowConcurrencyOptions,
  RateLimitOptions,
} from '../core/definitions/limit-options.js';
export type { HeldSlots, SlotOptions } from '../features/limits/slot-options.js';
export { getRunLogger, type RunLogger } from '../core/run-logger.js';
export { ParameterError } from '../core/parameters/validate.js';
export type { FlowRun } from '../core/runs/flow-run.js';
export type { DeploymentInfo, FlowRunInfo, TaskRunInfo } from '../core/runs/run-info.js';
export {
  concurrentRunner,
  distributedRunner,
  sequentialRunner,
  type TaskRunner,
  threadRunner,
} from '../core/runs/runners.js';
export type { TriggerOptions } from '../features/automations/triggers/types.js';
export { shield, transaction, type TransactionOptions } from '../features/transactions/api.js';
export { runtime, sleep, withTags } from '../core/runtime.js';
export * from '../core/states/errors.js';
export { Cancelled, Completed, Failed } from '../core/states/factories.js';
export { State, type StateType } from '../core/states/state.js';
export { registerClass } from '../core/values/classes.js';
export { SerializationError } from '../core/values/format.js';
export { cancelFlowRun, pauseFlowRun, resumeFlowRun, suspendFlowRun } from '../core/runs/pausing.js';
export { restartFlowRun } from '../core/runs/restarting.js';
export { DeploymentCodeError } from '../features/work-pools/job.js';
