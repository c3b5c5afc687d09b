import type { TaskOptions } from '../../src/core/definitions/options.js';
import { UsageError } from '../../src/util/errors.js';
import { awaitingRetry, delayFor, keepRunBooks, renameReruns } from '../../src/core/rules/core-rules.js';
import { preventTransitionsFromTerminalStates, waitForScheduledTime } from '../../src/core/rules/core-rules.js';
import { defineRule, type Rule, type Transition } from '../../src/core/rules/rule.js';
import { errorOf } from '../../src/core/states/state.js';
import { cacheInsertion, cacheRetrieval } from '../cache/rules.js';
import { releaseTaskConcurrencySlots, secureTaskConcurrencySlots } from '../limits/rules.js';
import type { TaskRun } from './task-run.js';

export function retryDelay(owner: string, retry: number, delays: TaskOptions['retryDelaySeconds']): number {
  const seconds = typeof delays === 'function' ? delays(retry) : delayFor(retry, delays);
  if (seconds >= 0 && seconds < Infinity) return seconds;
  throw new UsageError(`The retryDelaySeconds function of ${owner} gave ${seconds}. It must give seconds, 0 or more.`);
}

async function retryIfWanted({ run, proposedState, reject }: Transition<TaskRun>): Promise<void> {
  const { retryIf, retryDelaySeconds, retryJitter = 0 } = run.setup.options;
  if (retryIf && !(await retryIf({ run: run.info, error: errorOf(proposedState!) }))) return;
  const delay = retryDelay(`task "${run.taskName}"`, run.runCount, retryDelaySeconds);
  const spread = Math.max(0, 1 + retryJitter * (2 * Math.random() - 1));
  reject(awaitingRetry(proposedState!, delay * spread), 'The task has retries left.');
}

const retryFailedTasks = defineRule<TaskRun>({
  name: 'RetryFailedTasks',
  from: ['RUNNING'],
  to: ['FAILED'],
  before: (transition) =>
    transition.run.runCount <= (transition.run.setup.options.retries ?? 0) && retryIfWanted(transition),
});

const CORE_TASK_POLICY: readonly Rule<TaskRun>[] = [
  keepRunBooks,
  preventTransitionsFromTerminalStates,
  waitForScheduledTime,
  cacheRetrieval,
  retryFailedTasks,
  renameReruns,
  cacheInsertion,
];

/** Slots come after the cache, so that a cache hit needs no slot. */
const TAGGED_TASK_POLICY = [
  ...CORE_TASK_POLICY.flatMap((rule) => (rule === cacheRetrieval ? [rule, secureTaskConcurrencySlots] : rule)),
  releaseTaskConcurrencySlots,
];

export function taskPolicy({ rules }: TaskOptions, tags: readonly string[]): readonly Rule<TaskRun>[] {
  const core = tags.length > 0 ? TAGGED_TASK_POLICY : CORE_TASK_POLICY;
  return rules ? [...core, ...rules] : core;
}
