import type { ActionQueue } from './actions/action-queues.js';
import type { EvaluationState } from './triggers/evaluation.js';
import type { AutomationCounts, AutomationDefinition, AutomationReport, FiringRecord, PendingRun } from './types.js';

export interface AutomationState {
  version: 1;
  definition?: AutomationDefinition;
  /** Absent while the automation is paused or removed. */
  evaluation?: EvaluationState;
  /** The ids of the latest events, oldest first. */
  seen: string[];
  /** For the latest firings that led back to this automation, how many runs each has caused. */
  loops: Record<string, number>;
  /** The pending runs: fired, but not started yet. The field's name is stored, so it cannot change. */
  owed: { run: PendingRun; attempts: number; notBefore: number; error?: string }[];
  starting: boolean;
  /** A standalone automation has these in place of pending runs. */
  queues?: ActionQueue[];
  /** Numbers the firings that no event set off. */
  serial: number;
  counts: Omit<AutomationCounts, 'done' | 'folded'> & Partial<AutomationCounts>;
  lastEvent?: AutomationReport['lastEvent'];
  history: FiringRecord[];
}

export const initialAutomationState = (): AutomationState => ({
  version: 1,
  seen: [],
  loops: {},
  owed: [],
  starting: false,
  serial: 0,
  counts: { events: 0, duplicates: 0, ignoredWhilePaused: 0, fired: 0, started: 0, failed: 0, stopped: 0 },
  history: [],
});
