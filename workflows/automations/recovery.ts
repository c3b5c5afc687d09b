import { defineAutomation, setPaused } from '../../src/features/automations/automation.js';
import { type AutomationState, initialAutomationState } from '../../src/features/automations/state.js';
import type { Recovery } from '../entities/entity-definition.js';

function takeConfiguration(state: AutomationState, { definition, evaluation }: AutomationState, now: number): void {
  defineAutomation(state, definition ?? null, now);
  setPaused(state, !evaluation, now);
}

/** A snapshot holds the trigger and its pause. Firings in an old one would start their runs a second time. */
export const automationRecovery: Recovery<AutomationState> = {
  routine: ['receive'],
  snapshot(state) {
    const snapshot = initialAutomationState();
    takeConfiguration(snapshot, state, 0);
    return snapshot;
  },
  resume(state) {
    if (!state.evaluation) return;
    // So that a window counts from now.
    state.evaluation = undefined;
    setPaused(state, false, Date.now());
  },
  interrupt(state) {
    state.starting = false;
    for (const queue of state.queues ?? []) queue.isBusy = false;
  },
  merge(state, replaced) {
    if (!state.definition) takeConfiguration(state, replaced, Date.now());
  },
};
