import type { Cause } from '../events/types.js';
import type { Action } from './actions/types.js';
import type { Firing, TriggerStatus } from './triggers/machines/machine.js';
import type { Trigger, TriggerAction } from './triggers/types.js';

export type AutomationDefinition = TriggerAction & {
  /** The `flow/deployment` that it starts runs of. Empty for a standalone automation. */
  deployment: string;
  /** The trigger's `name`, or else a generated one. */
  name: string;
  /** When it fires, with the defaults filled in. */
  trigger: Trigger;
  /** What a standalone automation does, with the defaults filled in. A deployment's trigger has none. */
  actions?: Action[];
  /** The project whose file declares this standalone automation. */
  project?: string;
};

export type StandaloneAutomation = Pick<
  AutomationDefinition,
  'name' | 'description' | 'enabled' | 'trigger' | 'project'
> & {
  actions: Action[];
};

export type SaveOutcome = 'created' | 'updated' | 'unchanged';

/** A firing whose run has yet to be started. It keeps the definition that it fired under. */
export type PendingRun = Firing & {
  /** Stays the same across retries, and so makes the run's start idempotent. */
  key: string;
  causes: Cause[];
  action: Pick<AutomationDefinition, 'deployment' | 'name' | 'parameters' | 'jobVariables' | 'scheduleAfter'>;
};

export type StartResult = { outcome: 'started'; flowRunId: string } | { outcome: 'failed' | 'retrying'; error: string };

export interface AutomationActivities {
  /** One result for each, in order. */
  /** Stored histories hold this name as the type of the activity, so it cannot change. */
  startOwedRuns(runs: PendingRun[]): Promise<StartResult[]>;
}

export interface FiringRecord {
  /** ISO 8601. */
  firedAt: string;
  /** How the condition was met, in words. */
  reason: string;
  /**
   * `started` is for a run, and `done` for any other action. `waiting` means for the rate limit or a `Retry-After`, and
   * `stopped` by the limit on loops.
   */
  outcome: 'starting' | 'waiting' | 'retrying' | 'started' | 'done' | 'failed' | 'stopped';
  /** For a standalone automation: the firing's id, which its messages carry. */
  id?: string;
  /** For a standalone automation, whose firings have a record for each action: its type, and its target or block. */
  action?: string;
  /** How many later firings the rate limit folded into this one's message. */
  folded?: number;
  /** The values of the trigger's `forEach` labels. */
  labels: Record<string, string>;
  /** The last of the events behind the firing, if it has any. */
  eventId?: string;
  /** The run that it started. */
  flowRunId?: string;
  /** Why the run could not be started, or the action failed. */
  error?: string;
}

export interface AutomationCounts {
  /** Events that reached the trigger, without duplicates and those that came during a pause. */
  events: number;
  /** Events that were dropped because their id had been seen. */
  duplicates: number;
  /** Events that came during a pause. */
  ignoredWhilePaused: number;
  /** Times that the trigger's condition was met. */
  fired: number;
  /** Firings that started a run. */
  started: number;
  /** Other actions that succeeded. */
  done: number;
  /** Messages that a rate limit folded into another. */
  folded: number;
  /** Firings whose run could not be started, and actions that failed. */
  failed: number;
  /** Firings that the limit on loops stopped. */
  stopped: number;
}

export interface AutomationReport extends AutomationDefinition {
  /** `flow/deployment/name`, or a standalone automation's name. */
  id: string;
  /** Whether it ignores events, after `pause` or with `enabled: false`. */
  paused: boolean;
  /** Totals of events and firings. */
  counts: AutomationCounts;
  /** What the trigger has counted, and what it waits for. */
  status: TriggerStatus;
  /** The latest event that reached it. `received` is ISO 8601. */
  lastEvent?: { id: string; event: string; received: string };
  /** The latest ones, and the latest that failed or were stopped, newest first. */
  firings: FiringRecord[];
}
