import { patched, workflowInfo } from '@temporalio/workflow';
import {
  defineAutomation,
  dueAt,
  receive,
  report,
  setPaused,
  tick,
} from '../../src/features/automations/automation.js';
import { settleActions, takeActions } from '../../src/features/automations/actions/action-queues.js';
import type { ActionActivities } from '../../src/features/automations/actions/types.js';
import { AUTOMATION } from '../../src/features/automations/entities.js';
import { pendingRunBytes, settleBatch, takeBatch } from '../../src/features/automations/pending-runs.js';
import { type AutomationState, initialAutomationState } from '../../src/features/automations/state.js';
import type { AutomationActivities } from '../../src/features/automations/types.js';
import { toNamedError } from '../../src/core/entities/named-error.js';
import { SUMMARY_MEMO, type StoredSummary } from '../../src/core/entities/summary.js';
import type { SubscriberSummary } from '../../src/features/events/routes.js';
import { systemActivities } from '../entities/activities.js';
import { defineEntity, type Entity } from '../entities/entity.js';
import { automationRecovery } from './recovery.js';

// A rollover waits for the activity, so lasting trouble is left to the automation's own retries.
const { startOwedRuns, performActions } = systemActivities<AutomationActivities & ActionActivities>({
  heartbeatTimeout: '5s',
  startToCloseTimeout: '2m',
  retry: { maximumAttempts: 1 },
});

/** The results of a batch whose activity failed. */
const allRetrying = (batch: unknown[]) => (error: unknown) =>
  batch.map(() => ({ outcome: 'retrying' as const, error: toNamedError(error).message }));

function startRuns(state: AutomationState, entity: Entity<AutomationState>): void {
  const batch = takeBatch(state, Date.now());
  if (batch.length === 0) return;
  const started = startOwedRuns(batch).catch(allRetrying(batch));
  entity.background(started.then((results) => entity.change(() => settleBatch(state, batch, results, Date.now()))));
}

function startActions(state: AutomationState, entity: Entity<AutomationState>): void {
  for (const taken of takeActions(state, Date.now())) {
    const ended = performActions(taken.batch).catch(allRetrying(taken.batch.pending));
    entity.background(ended.then((results) => entity.change(() => settleActions(state, taken, results, Date.now()))));
  }
}

/** Pending runs are carried from run to run, where no history shows them, so emitters learn of them from this. */
function summary(state: AutomationState): SubscriberSummary | undefined {
  const stored = workflowInfo().memo?.[SUMMARY_MEMO] as StoredSummary | undefined;
  const published = (stored?.value as SubscriberSummary | undefined)?.pendingRunBytes ?? 0;
  const bytes = pendingRunBytes(state);
  return bytes + published > 0 && patched('tenuto-pending-run-bytes') ? { pendingRunBytes: bytes } : undefined;
}

export const automation = defineEntity(AUTOMATION, {
  initial: initialAutomationState,
  operations: {
    define: (state, definition) => defineAutomation(state, definition, Date.now()),
    setPaused: (state, paused) => setPaused(state, paused, Date.now()),
    receive: (state, events) => receive(state, events, Date.now()),
  },
  reads: { report: (state) => report(state, Date.now()) },
  recovery: automationRecovery,
  summary,
  dueAt: (state) => [dueAt(state)].find(Number.isFinite),
  onDue: (state) => tick(state, Date.now()),
  afterChange(state, entity) {
    startRuns(state, entity);
    startActions(state, entity);
  },
});
