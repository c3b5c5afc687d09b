import { getExternalWorkflowHandle, scheduleActivity } from '@temporalio/workflow';
import { advance, endSession } from '../../../src/limits/core/leases.js';
import type { LimiterState, Session } from '../../../src/limits/core/state.js';
import {
  flowRunOf,
  NEWS_ACTIVITY,
  newsQueue,
  type News,
  type SessionId,
  type Verdict,
} from '../../../src/limits/protocol.js';
import { SLOTS } from '../../../src/limits/run-protocol.js';
import type { Entity } from '../entity.js';

/** Well under Temporal's limit of 2,000 pending signals or activities. */
const DELIVERIES_AT_ONCE = 200;

/** News leaves an outbox only once it has arrived, so what a rollover cuts short is sent again by the next run. */
const onTheirWay = new WeakSet<Verdict>();
let deliveries = 0;

export function deliverNews(state: LimiterState, entity: Entity<LimiterState>): void {
  for (const [id, session] of Object.entries(state.sessions) as [SessionId, Session][]) {
    const unsent = Object.entries(session.outbox).filter(([, verdict]) => !onTheirWay.has(verdict));
    if (unsent.length === 0 || deliveries >= DELIVERIES_AT_ONCE) continue;
    for (const [, verdict] of unsent) onTheirWay.add(verdict);
    deliveries++;
    const { seenAt } = session;
    const flowRunId = flowRunOf(id);
    const news: News = Object.fromEntries(unsent);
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
function tellFlowRun(flowRunId: string, news: News): Promise<boolean> {
  const signalled = getExternalWorkflowHandle(flowRunId).signal(SLOTS, news);
  return signalled.then(
    () => true,
    () => false,
  );
}

/** A process listens only while it waits. What it does not pick up, it learns when it renews its lease. */
async function tellProcess(session: SessionId, news: News): Promise<true> {
  const options = {
    taskQueue: newsQueue(session),
    scheduleToCloseTimeout: '5s',
    // A poll that is being cancelled can swallow the activity.
    startToCloseTimeout: '1s',
    retry: { initialInterval: '1ms' },
  } as const;
  await scheduleActivity(NEWS_ACTIVITY, [news], options).catch(() => {});
  return true;
}
