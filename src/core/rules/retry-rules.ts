import { UsageError } from '../../util/errors.js';
import type { RunInfo } from '../runs/run-info.js';
import { errorOf, State } from '../states/state.js';
import { defineRule, type Rule, type RunSettings, type Transition } from './rule.js';

function awaitingRetry(failed: State, delaySeconds: number): State {
  const scheduledTime = new Date(Date.now() + delaySeconds * 1000);
  return new State('SCHEDULED', { name: 'AwaitingRetry', message: failed.message, data: failed.data, scheduledTime });
}

/** The delay before retry number `retry`, counted from 1. A list's last delay stands for all later ones. */
export function retryDelay(owner: string, retry: number, delays: RunSettings['retryDelaySeconds'] = 0): number {
  if (typeof delays === 'number') return delays;
  if (typeof delays !== 'function') return delays[Math.min(retry, delays.length) - 1] ?? 0;
  const seconds = delays(retry);
  if (seconds >= 0 && seconds < Infinity) return seconds;
  throw new UsageError(`The retryDelaySeconds function of ${owner} gave ${seconds}. It must give seconds, 0 or more.`);
}

const hasRetriesLeft = ({ run, runSettings }: Transition): boolean => run.runCount <= (runSettings.retries ?? 0);

/** Rejects Failed with AwaitingRetry while the flow run has `retries` left. */
export const retryFailedFlows: Rule = defineRule({
  name: 'RetryFailedFlows',
  from: ['RUNNING'],
  to: ['FAILED'],
  before(transition) {
    if (!hasRetriesLeft(transition)) return;
    const { run, runSettings, proposedState, reject } = transition;
    const delay = retryDelay(`flow run "${run.name}"`, run.runCount, runSettings.retryDelaySeconds);
    reject(awaitingRetry(proposedState!, delay), 'The flow has retries left.');
  },
});

type NamedRun = RunInfo & { taskName?: string };

async function retryIfWanted({ run, runSettings, proposedState, reject }: Transition<NamedRun>): Promise<void> {
  const { retryIf, retryDelaySeconds, retryJitter = 0 } = runSettings;
  if (retryIf && !(await retryIf({ error: errorOf(proposedState!) }))) return;
  const delay = retryDelay(`task "${run.taskName ?? run.name}"`, run.runCount, retryDelaySeconds);
  const spread = Math.max(0, 1 + retryJitter * (2 * Math.random() - 1));
  reject(awaitingRetry(proposedState!, delay * spread), 'The task has retries left.');
}

/** Rejects Failed with AwaitingRetry while the task run has `retries` left and its `retryIf` agrees. */
export const retryFailedTasks: Rule = defineRule({
  name: 'RetryFailedTasks',
  from: ['RUNNING'],
  to: ['FAILED'],
  before: (transition) => hasRetriesLeft(transition) && retryIfWanted(transition),
});
