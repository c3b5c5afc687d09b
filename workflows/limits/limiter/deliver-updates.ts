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

/** SlotUpdates leaves an outbox only once it has arrived, so what a rollover cuts short is sent again by the next run. */
const onTheirWay = new WeakSet<SlotDecision>();
let deliveries = 0;

export function deliverUpdates(state: LimiterState, entity: Entity<LimiterState>): void {
  for (const [id, session] of Object.entries(state.sessions) as [SessionId, Session][]) {
    const unsent = Object.entries(session.outbox).filter(([, verdict]) => !onTheirWay.has(verdict));
    if (unsent.length === 0 || deliveries >= DELIVERIES_AT_ONCE) continue;
    for (const [, verdict] of unsent) onTheirWay.add(verdict);
    deliveries++;
    const { seenAt } = session;
    const flowRunId = flowRunOf(id);
    const news: SlotUpdates = Object.fromEntries(unsent);
    const delivery = (flowRunId === undefined ? tellProcess(id, news) : tellFlowRun(flowRunId, news)).then((exists) =>
      entity.change(() => {
        deliveries--;
        for (const [ticket, verdict] of unsent) if (session.outbox[ticket] === verdict) delete session.outbox[ticket];
        // A run with the same id may have begun, and spoken, in the meantime.
        if (exists || state.sessions[id]?.seenAt !== seenAt) return;
        endSession(state, id);
        advance(state, Date.now());
      }),
    );
    if (flowRunId !== undefined) entity.background(delivery);
  }
}

/** False if the run has ended. */
function tellFlowRun(flowRunId: string, news: SlotUpdates): Promise<boolean> {
  const signalled = getExternalWorkflowHandle(flowRunId).signal(SLOTS, news);
  return signalled.then(
    () => true,
    () => false,
  );
}

/** A process listens only while it waits. What it does not pick up, it learns when it renews its lease. */
async function tellProcess(session: SessionId, news: SlotUpdates): Promise<true> {
  const options = {
    taskQueue: slotUpdatesQueue(session),
    scheduleToCloseTimeout: '5s',
    // A poll that is being cancelled can swallow the activity.
    startToCloseTimeout: '1s',
    retry: { initialInterval: '1ms' },
  } as const;
  await scheduleActivity(SLOT_UPDATES_ACTIVITY, [news], options).catch(() => {});
  return true;
}
