import type { RunInfo } from '../runs/run-info.js';
import { FINAL_STATE_TYPES, State } from '../states/state.js';
import { defineRule, defineTransform, type Rule } from './rule.js';

export const preventTransitionsFromTerminalStates = defineRule({
  name: 'PreventTransitionsFromTerminalStates',
  from: FINAL_STATE_TYPES,
  before: ({ abort }) => abort('This run has already ended.'),
});

export const waitForScheduledTime = defineRule({
  name: 'WaitForScheduledTime',
  from: ['SCHEDULED'],
  to: ['PENDING', 'RUNNING'],
  before({ initialState, delay }) {
    const early = (initialState?.scheduledTime?.getTime() ?? 0) - Date.now();
    if (early > 0) delay(early / 1000, 'The scheduled time has not come.');
  },
});

export const renameReruns = defineRule({
  name: 'RenameReruns',
  from: ['SCHEDULED', 'PENDING'],
  to: ['RUNNING'],
  before(transition) {
    if (transition.run.runCount === 0) return;
    transition.rename(transition.initialState?.isScheduled() ? 'Retrying' : 'Rerunning');
  },
});

/** A run that the engine drives, with the counters that its rules need. */
interface CountedRun extends RunInfo {
  runCount: number;
  record(state: State, previous: State | undefined): void;
}

export const keepRunBooks: Rule<CountedRun> = defineTransform<CountedRun>({
  name: 'KeepRunBooks',
  after({ run, initialState, validatedState }) {
    if (validatedState!.isRunning() && !initialState?.isPaused()) run.runCount++;
    run.record(validatedState!, initialState);
  },
});

export function awaitingRetry(failed: State, delaySeconds: number): State {
  const scheduledTime = new Date(Date.now() + delaySeconds * 1000);
  return new State('SCHEDULED', { name: 'AwaitingRetry', message: failed.message, data: failed.data, scheduledTime });
}

/** The delay before retry number `retry`, counted from 1. A list's last delay stands for all later ones. */
export function delayFor(retry: number, delays: number | readonly number[] = 0): number {
  return typeof delays === 'number' ? delays : (delays[Math.min(retry, delays.length) - 1] ?? 0);
}
