import type { Cause } from '../events/types.js';
import type { Firing, TriggerStatus } from './triggers/machines/machine.js';
import type { Trigger, TriggerAction } from './triggers/types.js';

export type AutomationDefinition = TriggerAction & { deployment: string; name: string; trigger: Trigger };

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
  firedAt: string;
  reason: string;
  /** `stopped` means by the limit on loops. */
  outcome: 'starting' | 'retrying' | 'started' | 'failed' | 'stopped';
  labels: Record<string, string>;
  eventId?: string;
  flowRunId?: string;
  error?: string;
}

export interface AutomationCounts {
  /** Events that reached the trigger. */
  events: number;
  duplicates: number;
  ignoredWhilePaused: number;
  fired: number;
  started: number;
  failed: number;
  stopped: number;
}

export interface AutomationReport extends AutomationDefinition {
  /** `flow/deployment/name`. */
  id: string;
  paused: boolean;
  counts: AutomationCounts;
  status: TriggerStatus;
  lastEvent?: { id: string; event: string; received: string };
  /** The latest ones, and the latest that started no run, newest first. */
  firings: FiringRecord[];
}
