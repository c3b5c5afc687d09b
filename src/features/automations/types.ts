import type { Cause } from '../events/types.js';
import type { Firing, TriggerStatus } from './triggers/machines/machine.js';
import type { Trigger, TriggerAction } from './triggers/types.js';

export type AutomationDefinition = TriggerAction & {
  /** The `flow/deployment` that it starts runs of. */
  deployment: string;
  /** The trigger's `name`, or else a generated one. */
  name: string;
  /** When it fires, with the defaults filled in. */
  trigger: Trigger;
};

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
  /** `stopped` means by the limit on loops. */
  outcome: 'starting' | 'retrying' | 'started' | 'failed' | 'stopped';
  /** The values of the trigger's `forEach` labels. */
  labels: Record<string, string>;
  /** The last of the events behind the firing, if it has any. */
  eventId?: string;
  /** The run that it started. */
  flowRunId?: string;
  /** Why the run could not be started. */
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
  /** Firings whose run could not be started. */
  failed: number;
  /** Firings that the limit on loops stopped. */
  stopped: number;
}

export interface AutomationReport extends AutomationDefinition {
  /** `flow/deployment/name`. */
  id: string;
  /** Whether it ignores events, after `pause` or with `enabled: false`. */
  paused: boolean;
  /** Totals of events and firings. */
  counts: AutomationCounts;
  /** What the trigger has counted, and what it waits for. */
  status: TriggerStatus;
  /** The latest event that reached it. `received` is ISO 8601. */
  lastEvent?: { id: string; event: string; received: string };
  /** The latest ones, and the latest that started no run, newest first. */
  firings: FiringRecord[];
}
