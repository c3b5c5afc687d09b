import {
  flowRunOf,
  flowSession,
  type SlotUpdates,
  type SessionId,
  type SlotRequest,
  type Sync,
  type SyncAnswer,
} from '../protocol.js';
import { dismiss, refusalBehindWaiters } from './grant-waiters.js';
import { advance } from './leases.js';
import { removeTickets, type LimiterState, type SessionRecord, type TicketRecord } from './state.js';

/** Separates arrivals within one millisecond, so that `since` alone orders the wait queue. */
const TICK_MS = 1 / 1024;

/**
 * Applies a session's releases and requests, renews its lease, and returns all its pending updates.
 * `countsWaiters` is asked before a ticket is refused because of waiters, and `grantsAhead` before one is marked for a
 * grant ahead of time. Older histories did neither.
 */
export function sync(
  state: LimiterState,
  message: Sync,
  now: number,
  countsWaiters = () => true,
  grantsAhead = () => false,
): SyncAnswer {
  const { session: id, leaseMs, request: requests = [] } = message;
  // A lease that has run out unobserved is still good: had its slots been given away, the session would be gone.
  const session = openSession(state, id, leaseMs, now);
  session.seenAt = now;
  session.leaseMs = leaseMs;
  removeReleased(state, message.release ?? []);

  const asked = new Set(requests.map((request) => request.id));
  admit(state, id, requests, now, { countsWaiters, grantsAhead });
  const before = message.relay && new Set(state.holders);
  advance(state, now);
  const relayed = message.relay?.map((flowRunId) => takeNewGrants(state, flowSession(flowRunId), before!));

  const updates: SlotUpdates = message.recap ? { ...session.answers } : {};
  for (const ticket of state.holders) {
    if (ticket.session !== id || !(message.recap || ticket.revoked || asked.has(ticket.id))) continue;
    updates[ticket.id] = ticket.revoked ? { type: 'lost' } : { type: 'granted', at: ticket.since, held: true };
  }
  for (const ticket of asked.size > 0 ? state.line : []) {
    if (!asked.has(ticket.id)) continue;
    updates[ticket.id] = { type: 'waiting', since: ticket.since };
    if (ticket.park) ticket.session = park(state, ticket, leaseMs, now);
  }
  for (const ticketId of asked) {
    if (session.answers[ticketId]) updates[ticketId] = session.answers[ticketId];
    delete session.answers[ticketId];
  }
  Object.assign(updates, session.outbox);
  session.outbox = {};
  return { epoch: session.epoch, news: updates, relayed };
}

/** Frees the tickets' slots, or their places in the wait queue. Unknown tickets are ignored. */
export function release(state: LimiterState, ids: string[], now: number): void {
  removeReleased(state, ids);
  advance(state, now);
}

export function abandon(state: LimiterState, ids: string[], now: number): void {
  const abandoned = new Set(ids);
  removeTickets(state, (ticket) => abandoned.has(ticket.id) && flowRunOf(ticket.session) !== undefined);
  advance(state, now);
}

export function unknownTickets({ holders, line }: LimiterState, ids: string[]): string[] {
  const known = new Set([...holders, ...line].map((ticket) => ticket.id));
  return ids.filter((id) => !known.has(id));
}

function takeNewGrants(state: LimiterState, session: SessionId, before: Set<TicketRecord>): SlotUpdates {
  const updates: SlotUpdates = {};
  const outbox = state.sessions[session]?.outbox ?? {};
  for (const ticket of state.holders) {
    const decision = outbox[ticket.id];
    if (!decision || !ticket.park || before.has(ticket)) continue;
    updates[ticket.id] = decision;
    delete outbox[ticket.id];
  }
  return updates;
}

function removeReleased(state: LimiterState, ids: string[]): void {
  if (ids.length === 0) return;
  const released = new Set(ids);
  removeTickets(state, (ticket) => released.has(ticket.id));
  for (const { answers, outbox } of Object.values(state.sessions)) {
    for (const updates of [answers, outbox]) for (const id in updates) if (released.has(id)) delete updates[id];
  }
}

/** Puts new requests in the wait queue. A ticket that is already there passes to the session that now asks for it. */
function admit(
  state: LimiterState,
  session: SessionId,
  requests: SlotRequest[],
  now: number,
  { countsWaiters, grantsAhead }: Record<'countsWaiters' | 'grantsAhead', () => boolean>,
): void {
  if (requests.length === 0) return;
  const fresh = new Map(requests.map((request) => [request.id, request]));
  for (const id in state.sessions[session]!.answers) fresh.delete(id);
  for (const tickets of [state.holders, state.line]) {
    for (const ticket of tickets) {
      const request = fresh.get(ticket.id);
      if (!request) continue;
      fresh.delete(ticket.id);
      // A flow run that enqueues its tasks a second time must not take a ticket from the attempt that has it by now.
      if (request.park && flowRunOf(session) !== undefined) continue;
      if (ticket.session !== session) delete state.sessions[ticket.session]!.outbox[ticket.id];
      Object.assign(ticket, { session, park: request.park, claimBy: undefined });
    }
  }
  for (const request of fresh.values()) {
    const since = request.since ?? nextArrival(state, now);
    const ticket: TicketRecord = { ...request, keys: [...new Set(request.keys)], session, since };
    if (request.maxWaitMs && grantsAhead()) ticket.latestAt = since + request.maxWaitMs;
    const refusal = refusalBehindWaiters(state, ticket);
    if (refusal && countsWaiters()) dismiss(state, ticket, refusal);
    else state.line.splice(state.line.findLastIndex((other) => !goesBefore(ticket, other)) + 1, 0, ticket);
  }
}

function nextArrival(state: LimiterState, now: number): number {
  state.lastArrival = Math.max(now, state.lastArrival + TICK_MS);
  return state.lastArrival;
}

const goesBefore = (a: TicketRecord, b: TicketRecord): boolean =>
  ((a.priority ?? 0) - (b.priority ?? 0) || a.since - b.since) < 0;

function park(state: LimiterState, ticket: TicketRecord, leaseMs: number, now: number): SessionId {
  const id = flowSession(ticket.flowRunId!);
  openSession(state, id, leaseMs, now);
  return id;
}

function openSession(state: LimiterState, id: SessionId, leaseMs: number, now: number): SessionRecord {
  const existing = state.sessions[id];
  if (existing) return existing;
  state.epochs++;
  // The time keeps epochs distinct even if the limiter is terminated and starts again.
  const session: SessionRecord = { epoch: `${now}.${state.epochs}`, leaseMs, seenAt: now, outbox: {}, answers: {} };
  state.sessions[id] = session;
  return session;
}
