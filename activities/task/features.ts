import { artifactsFeature } from '../artifacts/task-artifacts.js';
import { assetsFeature } from '../assets/run-assets.js';
import { eventsFeature } from '../events/emit.js';
import { limitsFeature } from '../limits/slot-state.js';
import { transactionsFeature } from '../transactions/feature.js';
import type { ActiveTask, TaskFeature } from './active-task.js';

/** The features' rules are listed in policy.ts. */
export const TASK_FEATURES: readonly TaskFeature[] = [
  eventsFeature,
  limitsFeature,
  assetsFeature,
  artifactsFeature,
  transactionsFeature,
];

/** In the order of `TASK_FEATURES`. */
export const readThreadState = (run: ActiveTask): unknown[] =>
  TASK_FEATURES.map(({ threadState }) => threadState?.get(run));

export function writeThreadState(run: ActiveTask, states: unknown[]): void {
  for (const [index, state] of states.entries()) {
    if (state !== undefined) TASK_FEATURES[index]!.threadState!.set(run, state);
  }
}
