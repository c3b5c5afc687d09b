import { UsageError } from '../../util/errors.js';
import type { RunInfo } from '../runs/run-info.js';
import { errorOf, State } from '../states/state.js';
import { defineRule, type Rule, type Transition } from './rule.js';

type RetryDelays = number | readonly number[] | ((retry: number, event: { error: Error }) => number);

function awaitingRetry(failed: State, delaySeconds: number): State {
  const scheduledTime = new Date(Date.now() + delaySeconds * 1000);
  return new State('SCHEDULED', { name: 'AwaitingRetry', message: failed.message, data: failed.data, scheduledTime });
}

/** The delay before retry number `retry`, counted from 1. A list's last delay stands for all later ones. */
export function retryDelay(
  owner: string,
  retry: number,
  delays: RetryDelays | undefined = 0,
  event: { error: Error },
): number {
  if (typeof delays === 'number') return delays;
  if (typeof delays !== 'function') return delays[Math.min(retry, delays.length) - 1] ?? 0;
  const seconds = delays(retry, event);
  if (seconds >= 0 && seconds < Infinity) return seconds;
  throw new UsageError(`The retryDelaySeconds function of ${owner} gave ${seconds}. It must give seconds, 0 or more.`);
}

const hasRetriesLeft = ({ run, runSettings }: Transition): boolean => run.runCount <= (runSettings.retries ?? 0);

/** A flow run whose delay depends on its error has to ask Node. */
type RetryingFlowRun = RunInfo & { askRetryDelay?(error: Error): Promise<number> | undefined };

/** Rejects Failed with AwaitingRetry while the flow run has `retries` left. */
export const retryFailedFlows: Rule = defineRule({
  name: 'RetryFailedFlows',
  from: ['RUNNING'],
  to: ['FAILED'],
  before(transition) {
    if (!hasRetriesLeft(transition)) return undefined;
    const { run, runSettings, proposedState, reject } = transition;
    const error = errorOf(proposedState!);
    const retryAfter = (delay: number): void =>
      reject(awaitingRetry(proposedState!, delay), 'The flow has retries left.');
    const asking = (run as RetryingFlowRun).askRetryDelay?.(error);
    if (asking) return asking.then(retryAfter);
    return retryAfter(retryDelay(`flow run "${run.name}"`, run.runCount, runSettings.retryDelaySeconds, { error }));
  },
});

type NamedRun = RunInfo & { taskName?: string };

async function retryIfWanted({ run, runSettings, proposedState, reject }: Transition<NamedRun>): Promise<void> {
  const { retryIf, retryDelaySeconds, retryJitter = 0 } = runSettings;
  const error = errorOf(proposedState!);
  if (retryIf && !(await retryIf({ error }))) return;
  const delay = retryDelay(`task "${run.taskName ?? run.name}"`, run.runCount, retryDelaySeconds, { error });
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
