import type { RunInfo } from '../runs/run-info.js';
import { FINAL_STATE_TYPES, type State } from '../states/state.js';
import { defineRule, defineTransform, type Rule } from './rule.js';

/** Aborts any change from a final state. */
export const preventTransitionsFromTerminalStates: Rule = defineRule({
  name: 'PreventTransitionsFromTerminalStates',
  from: FINAL_STATE_TYPES,
  before: ({ abort }) => abort('This run has already ended.'),
});

/** Delays a start that comes before the scheduled time. */
export const waitForScheduledTime: Rule = defineRule({
  name: 'WaitForScheduledTime',
  from: ['SCHEDULED'],
  to: ['PENDING', 'RUNNING'],
  before({ initialState, delay }) {
    const early = (initialState?.scheduledTime?.getTime() ?? 0) - Date.now();
    if (early > 0) delay(early / 1000, 'The scheduled time has not come.');
  },
});

/** Names a later attempt Retrying or Rerunning. */
export const renameReruns: Rule = defineRule({
  name: 'RenameReruns',
  from: ['SCHEDULED', 'PENDING'],
  to: ['RUNNING'],
  before(transition) {
    if (transition.run.runCount === 0) return;
    transition.rename(transition.initialState?.isScheduled() ? 'Retrying' : 'Rerunning');
  },
});

/** Only a run that the engine drives has `record`. */
interface CountedRun extends RunInfo {
  runCount: number;
  record?(state: State, previous: State | undefined): void;
}

export const keepRunBooks: Rule = defineTransform<CountedRun>({
  name: 'KeepRunBooks',
  after({ run, initialState, validatedState }) {
    if (validatedState!.isRunning() && !initialState?.isPaused()) run.runCount++;
    run.record?.(validatedState!, initialState);
  },
});
