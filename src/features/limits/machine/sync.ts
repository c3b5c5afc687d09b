import {
  flowRunOf,
  flowSession,
  type SlotDecision,
  type SlotUpdates,
  type SlotRequest,
  type Sync,
  type SyncAnswer,
} from '../protocol.js';
import { dismiss } from './decide.js';
import { admitToKey, declare, keyRefusal } from './grant-keys.js';
import { refusalBehindWaiters } from './grant-waiters.js';
import { applyHandover, lastNextInLine } from './handover.js';
import { advance } from './leases.js';
import type { TicketRecord } from './records.js';
import type { LimiterState, Session } from './state.js';

/** Separates arrivals within one millisecond, so that `since` alone orders the wait queue. */
const TICK_MS = 1 / 1024;

/** What older histories did not do. Each is asked only when it makes a difference. */
export interface Patches {
  /** Refuse a ticket because of waiters. */
  countsWaiters(): boolean;
  /** Mark a ticket for a grant ahead of time. */
  grantsAhead(): boolean;
  /** Let a process pass slots on, to its own waiters or to a flow run. */
  handsOver(): boolean;
}

const ALL_PATCHES: Patches = { countsWaiters: () => true, grantsAhead: () => true, handsOver: () => true };

/** Applies a session's releases and requests, renews its lease, and returns all its pending updates. */
export function sync(state: LimiterState, message: Sync, now: number, patches = ALL_PATCHES): SyncAnswer {
  const { leaseMs, request: requests = [], handovers = [], keep = [] } = message;
  // A lease that has run out unobserved is still good: had its slots been given away, the session would be gone.
  const session = state.openSession(message.session, leaseMs, now);
  const { record } = session;
  record.seenAt = now;
  record.leaseMs = leaseMs;
  state.touch(session);
  if (handovers.length + keep.length > 0 && patches.handsOver()) {
    for (const handover of handovers) applyHandover(state, handover, now);
    for (const holder of keep.flatMap((id) => state.holders.get(id) ?? [])) passToFlow(state, holder, leaseMs, now);
  }
  for (const id of message.release ?? []) state.release(id, now);

  const asked = new Map(requests.map((request) => [request.id, request]));
  for (const request of asked.values()) if (!record.answers[request.id]) admit(state, session, request, now, patches);
  const granted = advance(state, now);
  const relayed = message.relay?.map((flowRunId) => takeNewGrants(state, flowRunId, granted));

  const updates: SlotUpdates = message.recap ? { ...record.answers } : {};
  for (const holder of message.recap ? session.holders : state.revoked) {
    if (holder.session === session.id) updates[holder.id] = decisionOn(state, holder, now);
  }
  for (const id of asked.keys()) {
    const holder = state.holders.get(id);
    const waiter = state.waiters.get(id);
    if (holder?.session === session.id) updates[id] = decisionOn(state, holder, now);
    if (waiter) updates[id] = { type: 'waiting', since: waiter.since };
    if (waiter?.park) state.move(waiter, state.openSession(flowSession(waiter.flowRunId!), leaseMs, now).id, true);
    if (record.answers[id]) updates[id] = record.answers[id];
    delete record.answers[id];
  }
  Object.assign(updates, record.outbox);
  record.outbox = {};
  const next = message.askNext?.map((id) => lastNextInLine(state, session, id, now));
  const lastInLine = next?.some((id) => id !== null) && patches.handsOver() ? next : undefined;
  return { epoch: record.epoch, news: updates, relayed, lastInLine };
}

/** Frees the tickets' slots, or their places in the wait queue. Unknown tickets are ignored. */
export function release(state: LimiterState, ids: string[], now: number): void {
  for (const id of ids) state.release(id, now);
  advance(state, now);
}

export function abandon(state: LimiterState, ids: string[], now: number): void {
  for (const id of ids) {
    const ticket = state.ticket(id);
    if (ticket && flowRunOf(ticket.session) !== undefined) state.remove(ticket, now);
  }
  advance(state, now);
}

export const unknownTickets = (state: LimiterState, ids: string[]): string[] => ids.filter((id) => !state.ticket(id));

function decisionOn(state: LimiterState, holder: TicketRecord, now: number): SlotDecision {
  const { revoked, isReplaced, since, usableAt = 0 } = holder;
  if (revoked) return { type: 'lost' };
  if (isReplaced) return keyRefusal(state, 'replaced');
  if (!state.declared?.perSeconds) return { type: 'granted', at: since, held: true };
  return { type: 'granted', at: now, held: true, waitMs: Math.max(0, usableAt - now) };
}

function passToFlow(state: LimiterState, holder: TicketRecord, leaseMs: number, now: number): void {
  const flow = state.openSession(flowSession(holder.flowRunId!), leaseMs, now);
  // A check that is under way cannot know of the ticket.
  flow.record.seenAt = now;
  if (flow.kept === 0) flow.record.checkedAt = now;
  state.move(holder, flow.id, undefined, now);
}

function takeNewGrants(state: LimiterState, flowRunId: string, granted: TicketRecord[]): SlotUpdates {
  const updates: SlotUpdates = {};
  const session = state.sessions.get(flowSession(flowRunId));
  if (!session) return updates;
  for (const { id, park } of granted) {
    const decision = session.record.outbox[id];
    if (!decision || !park) continue;
    updates[id] = decision;
    delete session.record.outbox[id];
  }
  return updates;
}

/** Puts a new request in the wait queue. A ticket that is already there passes to the session that now asks for it. */
function admit(state: LimiterState, session: Session, request: SlotRequest, now: number, patches: Patches): void {
  declare(state, request);
  const known = state.ticket(request.id);
  if (known) {
    // A flow run that enqueues its tasks a second time must not take a ticket from the attempt that has it by now.
    if (request.park && flowRunOf(session.id) !== undefined) return;
    if (known.session !== session.id) delete state.sessionOf(known).record.outbox[known.id];
    return state.move(known, session.id, request.park);
  }
  const { declared, whenFull, ...kept } = request;
  const since = request.since ?? nextArrival(state, now);
  const ticket: TicketRecord = { ...kept, keys: [...new Set(request.keys)], session: session.id, since };
  // One that only asks for its place again is no newcomer.
  if (declared) return admitToKey(state, ticket, request.since === undefined ? whenFull : undefined, now);
  if (request.maxWaitMs && patches.grantsAhead()) ticket.latestAt = since + request.maxWaitMs;
  const refusal = refusalBehindWaiters(state, ticket);
  if (refusal && patches.countsWaiters()) dismiss(state, ticket, refusal, now);
  else state.addWaiter(ticket);
}

function nextArrival(state: LimiterState, now: number): number {
  state.lastArrival = Math.max(now, state.lastArrival + TICK_MS);
  return state.lastArrival;
}
