export type { GovernedRun, RunInfo } from '../runs/run-info.js';
export { Crashed, Pending, Running, Scheduled } from '../states/factories.js';
export { orchestrate, type OrchestrationResult, type OrchestrationStatus } from './orchestrate.js';
export { defineRule, defineTransform } from './rule.js';
export type { Rule, RuleOptions, TransformOptions, Transition } from './rule.js';
