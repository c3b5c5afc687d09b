import type { FlowCheck, FlowHealth, SessionId } from '../protocol.js';
import { grantKeys } from './grant-keys.js';
import { grantWaiters } from './grant-waiters.js';
import type { TicketRecord } from './records.js';
import { compareSessions, patienceMs, type LimiterState, type Session } from './state.js';

/** Runs that are nearly due are checked early, so that they come to share one activity. */
const EARLY_SHARE_OF_PATIENCE = 0.5;

/** Checking on a suspect may cost a worker a replay, so a declared limit has only so many at a time. */
const MAX_SUSPECTS = 200;
/** The search for dead runs goes on for as long as half of the suspects turn out to be dead. */
const SUSPECTS_PER_LOST_WAITER = 2;

const ticketsOf = ({ holders, waiters }: Session): TicketRecord[] => [...holders, ...waiters];

/** Brings the limiter up to `now`: leases lapse, and whoever can be served is served. Gives the new holders. */
export function advance(state: LimiterState, now: number): TicketRecord[] {
  for (const session of state.leases.dueBy(now)) endSession(state, session, now);
  const unclaimed = state.claims.dueBy(now);
  if (unclaimed.length > 0) takeBack(state, unclaimed, now);
  return state.declared ? grantKeys(state, now) : grantWaiters(state, now);
}

export function endSession(state: LimiterState, session: Session, now: number): void {
  for (const ticket of ticketsOf(session)) state.remove(ticket, now);
  state.deleteSession(session);
}

/** Forgets sessions that have nothing left, so that an idle limiter has nothing to do. */
export function forgetIdleSessions(state: LimiterState): void {
  for (const session of state.touched) {
    const { holders, waiters, record } = session;
    if (holders.size + waiters.size > 0) continue;
    if (Object.keys(record.outbox).length + Object.keys(record.answers).length === 0) state.deleteSession(session);
  }
  state.touched.clear();
}

/** Runs tend to die together, with their worker. Finding that out one grant at a time would stall the wait queue. */
function takeBack(state: LimiterState, tickets: TicketRecord[], now: number): void {
  const wanted = tickets.some(({ id }) => state.holders.has(id)) ? MAX_SUSPECTS : SUSPECTS_PER_LOST_WAITER;
  for (const ticket of tickets) {
    state.remove(ticket, now);
    state.notify(ticket, { type: 'lost' });
  }
  const most = state.declared ? Math.min(state.suspects.size + wanted, MAX_SUSPECTS) : Infinity;
  for (const session of state.unsuspected) {
    if (state.suspects.size >= most) break;
    session.record.suspect = true;
    state.touch(session);
  }
}

/** The checks on flow runs that are to begin now. None of them is due again until `recordCheck`. */
export function takeDueChecks(state: LimiterState, now: number): [SessionId, FlowCheck][] {
  if (state.checks.earliest > now) return [];
  const candidates = state.checks.dueBy(now + patienceMs(state.longestLeaseMs) * EARLY_SHARE_OF_PATIENCE);
  const due: [SessionId, FlowCheck][] = [];
  for (const session of candidates.sort(compareSessions)) {
    const { at, ...check } = state.checkOf(session);
    if (at <= now + check.patienceMs * EARLY_SHARE_OF_PATIENCE) {
      state.checking.add(session.id);
      due.push([session.id, check]);
    }
    state.touch(session);
  }
  return due;
}

export function recordCheck(state: LimiterState, id: SessionId, health: FlowHealth, began: number, now: number): void {
  state.checking.delete(id);
  const session = state.sessions.get(id);
  if (!session) return;
  // A run that synced while the check was under way is alive, whatever the check found.
  if (session.record.seenAt <= began) applyHealth(state, session, health, now);
  else if (session.kept > 0) dropUnknownKept(state, session, health, began, now);
  state.touch(session);
}

/** The attempt that left such a slot to the run was lost before it could report that. */
function dropUnknownKept(state: LimiterState, session: Session, health: FlowHealth, began: number, now: number): void {
  session.record.checkedAt = now;
  if (health.type !== 'alive' || !health.tickets) return;
  const known = new Set(health.tickets);
  for (const ticket of session.holders) {
    if ((ticket.keptAt ?? Infinity) < began && !known.has(ticket.id)) state.remove(ticket, now);
  }
}

function applyHealth(state: LimiterState, session: Session, health: FlowHealth, now: number): void {
  const { record } = session;
  record.checkedAt = now;
  if (health.type === 'ended') {
    endSession(state, session, now);
  } else if (health.type === 'alive') {
    record.seenAt = now;
    record.suspect = false;
    if (!health.tickets) return;
    const known = new Set(health.tickets);
    // Left by an earlier run with the same id, which was terminated or reset.
    for (const ticket of ticketsOf(session)) if (!ticket.park && !known.has(ticket.id)) state.remove(ticket, now);
  } else if (health.type === 'silent' && now - record.seenAt >= record.leaseMs - patienceMs(record.leaseMs)) {
    record.suspect = false;
    state.touch(session);
    takeBack(state, ticketsOf(session), now);
  }
}

/** When `advance` next has something to do. While nobody waits, a process's lease can lapse unobserved. */
export function nextAdvanceAt({ roomAt = Infinity, claims, leases, waiters }: LimiterState): number {
  return Math.min(roomAt, claims.earliest, waiters.size > 0 ? leases.earliest : Infinity);
}
