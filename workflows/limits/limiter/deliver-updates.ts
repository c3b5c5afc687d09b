import { getExternalWorkflowHandle, scheduleActivity } from '@temporalio/workflow';
import { advance, endSession } from '../../../src/features/limits/machine/leases.js';
import type { LimiterState, Session } from '../../../src/features/limits/machine/state.js';
import {
  flowRunOf,
  SLOT_UPDATES_ACTIVITY,
  slotUpdatesQueue,
  type SlotUpdates,
  type SessionId,
  type SlotDecision,
} from '../../../src/features/limits/protocol.js';
import { SLOTS } from '../../../src/features/limits/run-protocol.js';
import type { Entity } from '../../entities/entity.js';

/** Well under Temporal's limit of 2,000 pending signals or activities. */
const DELIVERIES_AT_ONCE = 200;

/** An update stays in its outbox until it is delivered, so the next run repeats a delivery that a rollover cut short. */
const inFlight = new WeakSet<SlotDecision>();
let deliveries = 0;

export function deliverUpdates(state: LimiterState, entity: Entity<LimiterState>): void {
  for (let next = state.notified.first; next && deliveries < DELIVERIES_AT_ONCE; next = state.notified.first) {
    state.notified.delete(next);
    deliverTo(next, state, entity);
  }
}

function deliverTo(session: Session, state: LimiterState, entity: Entity<LimiterState>): void {
  const { id, record } = session;
  const unsent = Object.entries(record.outbox).filter(([, decision]) => !inFlight.has(decision));
  if (unsent.length === 0) return;
  for (const [, decision] of unsent) inFlight.add(decision);
  deliveries++;
  const { seenAt } = record;
  const flowRunId = flowRunOf(id);
  const updates: SlotUpdates = Object.fromEntries(unsent);
  const notified = flowRunId === undefined ? notifyProcess(id, updates) : notifyFlowRun(flowRunId, updates);
  const delivery = notified.then((exists) =>
    entity.change(() => {
      deliveries--;
      for (const [ticket, decision] of unsent) if (record.outbox[ticket] === decision) delete record.outbox[ticket];
      state.touch(session);
      // A run with the same id may have started and contacted the limiter in the meantime.
      const current = state.sessions.get(id);
      if (exists || current?.record.seenAt !== seenAt) return;
      endSession(state, current, Date.now());
      advance(state, Date.now());
    }),
  );
  if (flowRunId !== undefined) entity.background(delivery);
}

/** False if the run has ended. */
function notifyFlowRun(flowRunId: string, updates: SlotUpdates): Promise<boolean> {
  const signalled = getExternalWorkflowHandle(flowRunId).signal(SLOTS, updates);
  return signalled.then(
    () => true,
    () => false,
  );
}

/** A process listens only while it waits. It gets a missed update when it next renews its lease. */
async function notifyProcess(session: SessionId, updates: SlotUpdates): Promise<true> {
  const options = {
    taskQueue: slotUpdatesQueue(session),
    scheduleToCloseTimeout: '5s',
    // A poll that is being cancelled can swallow the activity.
    startToCloseTimeout: '1s',
    retry: { initialInterval: '1ms' },
  } as const;
  await scheduleActivity(SLOT_UPDATES_ACTIVITY, [updates], options).catch(() => {});
  return true;
}
