import type { TaskOptions } from '../../src/core/definitions/options.js';
import { coreTaskPolicy } from '../../src/core/rules/policies.js';
import { retryFailedTasks } from '../../src/core/rules/retry-rules.js';
import type { Rule } from '../../src/core/rules/rule.js';
import { cacheInsertion, cacheRetrieval } from '../cache/rules.js';
import { releaseTaskConcurrencySlots, secureTaskConcurrencySlots } from '../limits/rules.js';
import type { TaskRun } from './task-run.js';

const UNTAGGED_TASK_POLICY: readonly Rule<TaskRun>[] = [
  ...coreTaskPolicy.flatMap<Rule<TaskRun>>((rule) => (rule === retryFailedTasks ? [cacheRetrieval, rule] : rule)),
  cacheInsertion,
];

/** Slots come after the cache, so that a cache hit needs no slot. */
const TAGGED_TASK_POLICY = [
  ...UNTAGGED_TASK_POLICY.flatMap((rule) => (rule === cacheRetrieval ? [rule, secureTaskConcurrencySlots] : rule)),
  releaseTaskConcurrencySlots,
];

export function taskPolicy({ rules }: TaskOptions, tags: readonly string[]): readonly Rule<TaskRun>[] {
  const core = tags.length > 0 ? TAGGED_TASK_POLICY : UNTAGGED_TASK_POLICY;
  return rules ? [...core, ...rules] : core;
}
