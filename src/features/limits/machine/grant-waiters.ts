import { flowRunOf, flowSession, type Grant, type SlotRefusal } from '../protocol.js';
import { limitRef, type LimitKey } from '../types.js';
import { findDeadlock } from './deadlock.js';
import {
  addSlots,
  setSpent,
  slotsHeld,
  spentAt,
  notify,
  type Limit,
  type LimiterState,
  type TicketRecord,
} from './state.js';

/** Decay is computed in floating point. */
const ROUNDING = 1e-9;

/**
 * A stock server's timers take a second or more, so a timer for each waiter would hold any rate to about one a second.
 * Spent slots are granted up to `most` ahead of time instead, and the limiter wakes when only `least` is left.
 */
const AHEAD_MS = { most: 2500, least: 1500 };

/**
 * Walks the wait queue from its head, and serves every waiter that can be served.
 *
 * A waiter gets all of its slots or none, so the order of a run's tags cannot cause a deadlock. The first waiter to
 * find no room on a limit reserves its slots there until it is served, so a request for many slots or many limits
 * cannot starve. A request from within a holder ignores reservations: they may be waiting for that holder to finish.
 */
export function grantWaiters(state: LimiterState, now: number): void {
  const held = slotsHeld(state.holders);
  const reserved = new Map<LimitKey, number>();
  /** Limits on which an earlier waiter has found no room. */
  const queued = new Set<LimitKey>();
  state.roomAt = undefined;

  /** How many slots too few the limit has for the ticket. */
  function shortfall(key: LimitKey, ticket: TicketRecord): number {
    const limit = state.limits[key]!;
    const lacking = (held.get(key) ?? 0) + spentAt(limit, now) + ticket.occupy - limit.limit;
    const mayPass = lacking <= ROUNDING && reserved.has(key) && comesFromHolder(state, ticket);
    return mayPass ? lacking : lacking + (reserved.get(key) ?? 0);
  }

  /** When decay will have made room for the ticket on all of `keys`, if that time may be booked now. */
  function bookableInMs(ticket: TicketRecord, keys: LimitKey[]): number | undefined {
    if (ticket.latestAt === undefined) return undefined;
    const needs = keys.map((key) => ({ limit: state.limits[key]!, lacking: shortfall(key, ticket) }));
    if (needs.some(({ limit, lacking }) => lacking > spentAt(limit, now) + ROUNDING)) return undefined;
    const waitMs = Math.max(...needs.map(({ limit, lacking }) => (lacking / limit.slotDecayPerSecond) * 1000));
    // A limit that would have stood idle meanwhile counts that time as spent, which must not close it to others.
    const closesOther = needs.some(({ limit, lacking }) => {
      const idle = decayIn(limit, waitMs) - spentAt(limit, now);
      return idle > ROUNDING && lacking + idle > ROUNDING;
    });
    return closesOther || now + waitMs > ticket.latestAt ? undefined : waitMs;
  }

  function keepsWaiting(ticket: TicketRecord): boolean {
    const refusal = refusalFor(state, ticket);
    if (refusal) return dismiss(state, ticket, refusal);
    const keys = ticket.keys.filter((key) => state.limits[key]?.active);
    const full = keys.filter((key) => shortfall(key, ticket) > ROUNDING);
    if (full.length === 0) {
      if (!ticket.spend) addSlots(held, keys, ticket.occupy);
      return grant(state, ticket, keys, now);
    }
    const key = ticket.unlessFull?.find((other) => full.includes(other));
    if (key) return dismiss(state, ticket, { type: 'refused', reason: 'full', key, limit: state.limits[key]!.limit });
    if (full.some((other) => queued.has(other))) return true;
    const waitMs = bookableInMs(ticket, keys);
    if (waitMs !== undefined && waitMs <= AHEAD_MS.most) return grant(state, ticket, keys, now, waitMs);
    if (waitMs !== undefined) wakeIn(state, waitMs - AHEAD_MS.least, now);
    for (const fullKey of full) {
      queued.add(fullKey);
      expectDecay(state, fullKey, shortfall(fullKey, ticket), now);
    }
    ticket.reserved = keys.filter((key) => isReservable(key) && (full.includes(key) || ticket.reserved?.includes(key)));
    addSlots(reserved, ticket.reserved, ticket.occupy);
    return true;
  }

  state.line = state.line.filter(keepsWaiting);

  const deadlock = findDeadlock(state);
  if (!deadlock) return;
  state.line.splice(state.line.indexOf(deadlock.ticket), 1);
  dismiss(state, deadlock.ticket, deadlock.refusal);
  grantWaiters(state, now);
}

/**
 * The refusal for a new ticket that will not wait for a limit whose free slots earlier waiters need. Those wait for another
 * limit, such as their pool's, and the ticket would only be refused when they are served.
 */
export function refusalBehindWaiters(state: LimiterState, ticket: TicketRecord): SlotRefusal | undefined {
  if (!ticket.unlessFull?.length) return undefined;
  const held = slotsHeld(state.holders);
  const wanted = slotsHeld(state.line.filter(({ since }) => since < ticket.since));
  for (const key of ticket.unlessFull) {
    const found = state.limits[key];
    if (!found?.active) continue;
    const spare = found.limit - (held.get(key) ?? 0) - ticket.occupy;
    if (spare >= 0 && spare < (wanted.get(key) ?? 0))
      return { type: 'refused', reason: 'full', key, limit: found.limit };
  }
  return undefined;
}

/** A run that ends frees its deployment, queue and pool together, so a slot kept on one of them would only lie idle. */
const isReservable = (key: LimitKey): boolean => ['global', 'tag', 'label'].includes(limitRef(key).kind);

/** Why the ticket could never be served as things stand, if that is so. */
function refusalFor(state: LimiterState, ticket: TicketRecord): SlotRefusal | undefined {
  for (const key of ticket.keys) {
    const found = state.limits[key];
    if (!found && ticket.strict) return { type: 'refused', reason: 'missing', key };
    if (!found?.active) continue;
    const { limit } = found;
    if (ticket.spend && found.slotDecayPerSecond === 0) return { type: 'refused', reason: 'no-decay', key, limit };
    if (ticket.occupy <= limit) continue;
    const { kind } = limitRef(key);
    if (kind === 'global') return { type: 'refused', reason: 'too-many', key, limit };
    // On a deployment, pool or queue, 0 holds runs back until the limit is raised.
    if (kind === 'tag' || kind === 'label') return { type: 'refused', reason: 'zero', key, limit };
  }
  return undefined;
}

function comesFromHolder(state: LimiterState, { inside, flowRunId, keys }: TicketRecord): boolean {
  const { kind } = limitRef(keys[0]!);
  const ownFlow = kind === 'global' && flowRunId !== undefined ? flowSession(flowRunId) : undefined;
  if (!inside && !ownFlow) return false;
  return state.holders.some(
    (holder) =>
      inside?.includes(holder.id) || (holder.session === ownFlow && holder.keys[0]?.startsWith('global:') === true),
  );
}

function expectDecay(state: LimiterState, key: LimitKey, shortfall: number, now: number): void {
  const limit = state.limits[key]!;
  if (limit.slotDecayPerSecond === 0 || shortfall > spentAt(limit, now) + ROUNDING) return;
  wakeIn(state, (shortfall / limit.slotDecayPerSecond) * 1000, now);
}

function wakeIn(state: LimiterState, ms: number, now: number): void {
  state.roomAt = Math.min(state.roomAt ?? Infinity, now + Math.ceil(ms));
}

const decayIn = (limit: Limit, ms: number): number => (limit.slotDecayPerSecond * ms) / 1000;

function grant(state: LimiterState, ticket: TicketRecord, keys: LimitKey[], now: number, waitMs = 0): false {
  const missing = ticket.keys.filter((key) => key.startsWith('global:') && !state.limits[key]);
  const held = !ticket.spend && keys.length > 0;
  const decision: Grant = { type: 'granted', at: now, held, ...(missing.length > 0 && { missing }) };
  if (waitMs > 0) decision.waitMs = Math.ceil(waitMs);
  if (!held) {
    // Slots that are granted ahead must not begin to decay before their time.
    for (const limit of keys.map((key) => state.limits[key]!))
      setSpent(limit, Math.max(spentAt(limit, now), decayIn(limit, waitMs)) + ticket.occupy, now);
    return dismiss(state, ticket, decision);
  }
  const session = state.sessions[ticket.session]!;
  const isFlow = flowRunOf(ticket.session) !== undefined;
  if (isFlow && ticket.park) ticket.claimBy = now + session.leaseMs;
  // A flow run's lease starts with its first slot. Later grants say nothing of whether it lives.
  else if (isFlow && !state.holders.some((holder) => holder.session === ticket.session)) session.seenAt = now;
  state.holders.push({ ...ticket, keys, since: now, reserved: undefined });
  notify(state, ticket, decision);
  return false;
}

export function dismiss(state: LimiterState, ticket: TicketRecord, decision: Grant | SlotRefusal): false {
  if (flowRunOf(ticket.session) === undefined) state.sessions[ticket.session]!.answers[ticket.id] = decision;
  notify(state, ticket, decision);
  return false;
}
