export type { GovernedRun, RunInfo } from '../runs/run-info.js';
export { Crashed, Pending, Running, Scheduled } from '../states/factories.js';
export { FINAL_STATE_TYPES } from '../states/state.js';
export { orchestrate, type OrchestrationResult, type OrchestrationStatus } from './orchestrate.js';
export { ALL_STATES, defineRule, defineTransform } from './rule.js';
export type { Rule, RuleOptions, TransformOptions, Transition } from './rule.js';
