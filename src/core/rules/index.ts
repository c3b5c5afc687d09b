export type { GovernedRun, RunInfo } from '../runs/run-info.js';
export { Crashed, Pending, Running, Scheduled } from '../states/factories.js';
export { preventTransitionsFromTerminalStates, renameReruns, waitForScheduledTime } from './core-rules.js';
export { orchestrate, type OrchestrationResult, type OrchestrationStatus } from './orchestrate.js';
export { coreFlowPolicy, coreTaskPolicy } from './policies.js';
export { retryFailedFlows, retryFailedTasks } from './retry-rules.js';
export { defineRule, defineTransform } from './rule.js';
export type { Rule, RuleOptions, RunSettings, TransformOptions, Transition } from './rule.js';
