import { ANYTHING, either, FLAG, FUNCTION, listOf, type OptionCheck } from '../../util/validation/check-options.js';
import { POSITIVE_SECONDS, SECONDS, TEXT, wholeNumber } from '../../util/validation/check-options.js';
import type { FlowOptions, TaskOptions } from './options.js';

const objectWith = (key: string, expected: string): OptionCheck => [expected, (value) => key in Object(value)];

const HOOKS = either(FUNCTION, listOf(FUNCTION));
const CACHE_POLICY = objectWith('ingredient', 'a cache policy such as INPUTS');

const COMMON = {
  name: TEXT,
  description: ['a string', (value) => typeof value === 'string'] as OptionCheck,
  version: TEXT,
  tags: listOf(TEXT),
  retries: wholeNumber(0),
  retryDelaySeconds: either(SECONDS, listOf(SECONDS), FUNCTION),
  timeoutSeconds: POSITIVE_SECONDS,
  logPrints: FLAG,
  rules: listOf(objectWith('name', 'a rule from defineRule()')),
  onCompletion: HOOKS,
  onFailure: HOOKS,
};

export const TASK_CHECKS: Record<keyof TaskOptions, OptionCheck> = {
  ...COMMON,
  retryJitter: ['a fraction, 0 or more', SECONDS[1]],
  retryIf: FUNCTION,
  cachePolicy: either(CACHE_POLICY, listOf(CACHE_POLICY)),
  cacheKeyFn: FUNCTION,
  cacheExpirationSeconds: SECONDS,
  refreshCache: FLAG,
  taskRunName: either(TEXT, FUNCTION),
  vizReturnValue: ANYTHING,
  taskQueue: TEXT,
  local: FLAG,
  batchSize: wholeNumber(1),
  assetDeps: ANYTHING,
};

export const FLOW_CHECKS: Record<keyof FlowOptions, OptionCheck> = {
  ...COMMON,
  labels: listOf(TEXT),
  parameters: objectWith('~standard', 'a zod schema, such as z.object({ … })'),
  validateParameters: FLAG,
  flowRunName: either(TEXT, FUNCTION),
  taskRunner: objectWith('kind', 'a task runner such as concurrentRunner()'),
  onRunning: HOOKS,
  onCancellation: HOOKS,
  onCrashed: HOOKS,
};
