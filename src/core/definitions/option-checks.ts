import {
  anything,
  callable,
  type Check,
  defineCheck,
  either,
  flag,
  listOf,
  nonEmptyText,
  nonNegativeSeconds,
  positiveSeconds,
  text,
  wholeNumber,
} from '../../util/validation/checks.js';
import { PRIORITY_CHECKS } from '../runs/priority.js';
import type { FlowOptions, TaskOptions } from './options.js';

const objectWith = (key: string, expected: string): Check => defineCheck(expected, (value) => key in Object(value));

const HOOKS = either(callable, listOf(callable));
const CACHE_POLICY = objectWith('ingredient', 'a cache policy such as INPUTS');

const COMMON = {
  name: nonEmptyText,
  description: defineCheck('a string', text.accepts),
  version: nonEmptyText,
  tags: listOf(nonEmptyText),
  retries: wholeNumber(0),
  retryDelaySeconds: either(nonNegativeSeconds, listOf(nonNegativeSeconds), callable),
  timeoutSeconds: positiveSeconds,
  logPrints: flag,
  // `checkLimitOptions` looks inside these two.
  concurrency: anything,
  rateLimit: anything,
  rules: listOf(objectWith('name', 'a rule from defineRule()')),
  onRunning: HOOKS,
  onCompletion: HOOKS,
  onFailure: HOOKS,
};

export const TASK_CHECKS: Record<keyof TaskOptions, Check> = {
  ...COMMON,
  retryJitter: defineCheck('a fraction, 0 or more', nonNegativeSeconds.accepts),
  retryIf: callable,
  cachePolicy: either(CACHE_POLICY, listOf(CACHE_POLICY)),
  cacheKeyFn: callable,
  cacheExpirationSeconds: nonNegativeSeconds,
  refreshCache: flag,
  taskRunName: either(nonEmptyText, callable),
  vizReturnValue: anything,
  taskQueue: nonEmptyText,
  local: flag,
  batchSize: wholeNumber(1),
  assetDeps: anything,
  by: nonEmptyText,
  onRollback: HOOKS,
  onCommit: HOOKS,
};

export const FLOW_CHECKS: Record<keyof FlowOptions, Check> = {
  ...COMMON,
  ...PRIORITY_CHECKS,
  labels: listOf(nonEmptyText),
  parameters: objectWith('~standard', 'a zod schema, such as z.object({ … })'),
  validateParameters: flag,
  flowRunName: either(nonEmptyText, callable),
  taskRunner: objectWith('kind', 'a task runner such as concurrentRunner()'),
  onCancellation: HOOKS,
  onCrashed: HOOKS,
};
