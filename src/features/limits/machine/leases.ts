import { flowRunOf, type FlowCheck, type FlowHealth, type SessionId } from '../protocol.js';
import { grantWaiters } from './grant-waiters.js';
import { removeTickets, notify, type LimiterState, type SessionRecord } from './state.js';

const sessionsOf = (state: LimiterState) => Object.entries(state.sessions) as [SessionId, SessionRecord][];

export const hasLapsed = (id: SessionId, session: SessionRecord, now: number): boolean =>
  flowRunOf(id) === undefined && session.seenAt + session.leaseMs <= now;

/** Brings the limiter up to `now`: leases lapse, and whoever can be served is served. */
export function advance(state: LimiterState, now: number): void {
  for (const [id, session] of sessionsOf(state)) if (hasLapsed(id, session, now)) endSession(state, id);
  if (state.holders.some(({ claimBy = Infinity }) => claimBy <= now)) {
    for (const ticket of removeTickets(state, ({ claimBy = Infinity }) => claimBy <= now)) {
      notify(state, ticket, { type: 'lost' });
      suspectWaitingFlows(state);
    }
  }
  grantWaiters(state, now);
}

export function endSession(state: LimiterState, id: SessionId): void {
  removeTickets(state, (ticket) => ticket.session === id);
  delete state.sessions[id];
}

/** Forgets sessions that have nothing left, so that an idle limiter has nothing to do. */
export function forgetIdleSessions(state: LimiterState): void {
  const busy = new Set<SessionId>();
  for (const tickets of [state.holders, state.line]) for (const ticket of tickets) busy.add(ticket.session);
  for (const [id, { outbox, answers }] of sessionsOf(state)) {
    if (!busy.has(id) && Object.keys(outbox).length + Object.keys(answers).length === 0) delete state.sessions[id];
  }
}

/** Runs tend to die together, with their worker. Finding that out one grant at a time would stall the wait queue. */
function suspectWaitingFlows(state: LimiterState): void {
  for (const { session } of state.line) if (flowRunOf(session) !== undefined) state.sessions[session]!.suspect = true;
}

/** A flow run has a third of its lease between checks, and a sixth to answer, so two missed checks end it. */
const patienceMs = (session: SessionRecord): number => session.leaseMs / 6;

/** When each flow run is next due for a check. One that only waits needs no worker, and is checked less often. */
export function checksDue(state: LimiterState): Map<SessionId, FlowCheck & { at: number }> {
  const holding = new Set(state.holders.filter((ticket) => !ticket.park).map((ticket) => ticket.session));
  const due = new Map<SessionId, FlowCheck & { at: number }>();
  for (const [id, session] of sessionsOf(state)) {
    const flowRunId = flowRunOf(id);
    if (flowRunId === undefined) continue;
    const { suspect = false, seenAt, checkedAt = 0, leaseMs } = session;
    const needsWorker = suspect || holding.has(id);
    const at = Math.max(seenAt, checkedAt) + (needsWorker ? leaseMs / 3 : leaseMs);
    due.set(id, { flowRunId, patienceMs: patienceMs(session), needsWorker, at });
  }
  return due;
}

export function recordCheck(state: LimiterState, id: SessionId, health: FlowHealth, began: number, now: number): void {
  const session = state.sessions[id];
  // A run that synced while the check was under way is alive, whatever the check found.
  if (!session || session.seenAt > began) return;
  session.checkedAt = now;
  if (health.type === 'ended') {
    endSession(state, id);
  } else if (health.type === 'alive') {
    session.seenAt = now;
    session.suspect = false;
    const known = health.tickets && new Set(health.tickets);
    // Left by an earlier run with the same id, which was terminated or reset.
    if (known) removeTickets(state, (ticket) => ticket.session === id && !ticket.park && !known.has(ticket.id));
  } else if (health.type === 'silent' && now - session.seenAt >= session.leaseMs - patienceMs(session)) {
    session.suspect = false;
    for (const ticket of removeTickets(state, (other) => other.session === id)) notify(state, ticket, { type: 'lost' });
    suspectWaitingFlows(state);
  }
}

/** When `advance` next has something to do. While nobody waits, a process's lease can lapse unobserved. */
export function nextAdvanceAt(state: LimiterState): number {
  let at = state.roomAt ?? Infinity;
  for (const { claimBy = Infinity } of state.holders) at = Math.min(at, claimBy);
  if (state.line.length === 0) return at;
  for (const [id, { seenAt, leaseMs }] of sessionsOf(state)) {
    if (flowRunOf(id) === undefined) at = Math.min(at, seenAt + leaseMs);
  }
  return at;
}
