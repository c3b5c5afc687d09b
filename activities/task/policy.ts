import type { TaskOptions } from '../../src/core/definitions/options.js';
import { coreTaskPolicy } from '../../src/core/rules/policies.js';
import { retryFailedTasks } from '../../src/core/rules/retry-rules.js';
import type { Rule } from '../../src/core/rules/rule.js';
import { cacheInsertion, cacheRetrieval } from '../cache/rules.js';
import { mayNeedSlots, releaseTaskConcurrencySlots, secureTaskConcurrencySlots } from '../limits/rules.js';
import type { TaskRun } from './task-run.js';

const UNLIMITED_TASK_POLICY: readonly Rule<TaskRun>[] = [
  ...coreTaskPolicy.flatMap<Rule<TaskRun>>((rule) => (rule === retryFailedTasks ? [cacheRetrieval, rule] : rule)),
  cacheInsertion,
];

/** Slots come after the cache, so that a cache hit needs no slot. */
const LIMITED_TASK_POLICY = [
  ...UNLIMITED_TASK_POLICY.flatMap((rule) => (rule === cacheRetrieval ? [rule, secureTaskConcurrencySlots] : rule)),
  releaseTaskConcurrencySlots,
];

export function taskPolicy(options: TaskOptions, tags: readonly string[]): readonly Rule<TaskRun>[] {
  const { rules } = options;
  const core = mayNeedSlots({ options, tags }) ? LIMITED_TASK_POLICY : UNLIMITED_TASK_POLICY;
  return rules ? [...core, ...rules] : core;
}
