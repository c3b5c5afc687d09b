import type { Grant, SlotRefusal } from '../protocol.js';
import { limitRef, type LimitKey } from '../types.js';
import { findDeadlock } from './deadlock.js';
import { AHEAD_MS, dismiss, hold } from './decide.js';
import { type LimitQueue, ownFlowOf } from './limit-queues.js';
import { addSlots, setSpent, slotsHeld, spentAt, type Limit, type TicketRecord } from './records.js';
import type { LimiterState } from './state.js';
import { sortedWaiters } from './wait-queue.js';

/** Decay is computed in floating point. */
const ROUNDING = 1e-9;

/**
 * Serves every waiter of the shared limiter that can be served, in order, and gives the new holders.
 *
 * A waiter gets all of its slots or none, so the order of a run's tags cannot cause a deadlock. The first waiter to
 * find no room on a limit reserves its slots there until it is served, so a request for many slots or many limits
 * cannot starve. A request from within a holder ignores reservations: they may be waiting for that holder to finish.
 */
export function grantWaiters(state: LimiterState, now: number): TicketRecord[] {
  const granted: TicketRecord[] = [];
  for (;;) {
    new Walk(state, now, granted).run();
    const deadlock = findDeadlock(state);
    if (!deadlock) return granted;
    dismiss(state, deadlock.ticket, deadlock.refusal, now);
  }
}

/** One pass over the waiters. It leaves each queue at the first that stays, so its cost does not grow with their number. */
class Walk {
  private readonly ahead = sortedWaiters();
  private readonly reserved = new Map<LimitKey, number>();
  /** Limits on which an earlier waiter has found no room. */
  private readonly queued = new Set<LimitKey>();
  /** Queues that only reservations hold up, so that a request from within a holder may still be served. */
  private readonly passable = new Set<LimitQueue>();

  constructor(
    private readonly state: LimiterState,
    private readonly now: number,
    private readonly granted: TicketRecord[],
  ) {}

  run(): void {
    const { state, ahead, passable } = this;
    state.roomAt = undefined;
    for (const { waiters } of state.byLimit.queues.values()) ahead.add(waiters.first!);
    for (let ticket = ahead.first; ticket; ticket = ahead.first) {
      ahead.delete(ticket);
      const queue = state.byLimit.queueOf(ticket);
      this.decide(ticket, queue.keys);
      if (state.waiters.has(ticket.id)) {
        if (passable.has(queue) || queue.keys.some((key) => this.isClosed(key, ticket))) continue;
        passable.add(queue);
        for (const holder of state.holders.values()) this.visitWithin(holder, queue, ticket);
        continue;
      }
      this.visit(queue.waiters.after(ticket), ...queue.nested.after(ticket), ...queue.byFlow.after(ticket));
      const holder = state.holders.get(ticket.id);
      if (holder) for (const other of passable) this.visitWithin(holder, other, ticket);
    }
  }

  private visit(...tickets: (TicketRecord | undefined)[]): void {
    for (const ticket of tickets) if (ticket) this.ahead.add(ticket);
  }

  private visitWithin(holder: TicketRecord, { nested, byFlow }: LimitQueue, after: TicketRecord): void {
    this.visit(nested.get(holder.id)?.after(after), byFlow.get(holder.session)?.after(after));
  }

  /** Whether the limit lets nothing like the ticket through for the rest of the walk. */
  private isClosed(key: LimitKey, ticket: TicketRecord): boolean {
    return this.queued.has(key) && this.lacking(key, ticket) > ROUNDING;
  }

  private lacking(key: LimitKey, { occupy }: TicketRecord): number {
    const limit = this.state.limits[key]!;
    return (this.state.byLimit.held.get(key) ?? 0) + spentAt(limit, this.now) + occupy - limit.limit;
  }

  /** How many slots too few the limit has for the ticket, with those that are reserved. */
  private shortfall(key: LimitKey, ticket: TicketRecord): number {
    const lacking = this.lacking(key, ticket);
    const mayPass = lacking <= ROUNDING && this.reserved.has(key) && comesFromHolder(this.state, ticket);
    return mayPass ? lacking : lacking + (this.reserved.get(key) ?? 0);
  }

  /** When decay will have made room for the ticket on all of `keys`, if that time may be booked now. */
  private bookableInMs(ticket: TicketRecord, keys: LimitKey[]): number | undefined {
    const { state, now } = this;
    if (ticket.latestAt === undefined) return undefined;
    const needs = keys.map((key) => ({ limit: state.limits[key]!, lacking: this.shortfall(key, ticket) }));
    if (needs.some(({ limit, lacking }) => lacking > spentAt(limit, now) + ROUNDING)) return undefined;
    const waitMs = Math.max(...needs.map(({ limit, lacking }) => (lacking / limit.slotDecayPerSecond) * 1000));
    // A limit that would have stood idle meanwhile counts that time as spent, which must not close it to others.
    const closesOther = needs.some(({ limit, lacking }) => {
      const idle = decayIn(limit, waitMs) - spentAt(limit, now);
      return idle > ROUNDING && lacking + idle > ROUNDING;
    });
    return closesOther || now + waitMs > ticket.latestAt ? undefined : waitMs;
  }

  private decide(ticket: TicketRecord, keys: LimitKey[]): void {
    const { state, now, queued } = this;
    const refusal = refusalFor(state, ticket);
    if (refusal) return dismiss(state, ticket, refusal, now);
    const full = keys.filter((key) => this.shortfall(key, ticket) > ROUNDING);
    if (full.length === 0) return this.grant(ticket, keys);
    const key = ticket.unlessFull?.find((other) => full.includes(other));
    if (key)
      return dismiss(state, ticket, { type: 'refused', reason: 'full', key, limit: state.limits[key]!.limit }, now);
    if (full.some((other) => queued.has(other))) return;
    const waitMs = this.bookableInMs(ticket, keys);
    if (waitMs !== undefined && waitMs <= AHEAD_MS.most) return this.grant(ticket, keys, waitMs);
    if (waitMs !== undefined) wakeIn(state, waitMs - AHEAD_MS.least, now);
    for (const fullKey of full) {
      queued.add(fullKey);
      expectDecay(state, fullKey, this.shortfall(fullKey, ticket), now);
    }
    ticket.reserved = keys.filter(
      (each) => isReservable(each) && (full.includes(each) || ticket.reserved?.includes(each)),
    );
    addSlots(this.reserved, ticket.reserved, ticket.occupy);
  }

  private grant(ticket: TicketRecord, keys: LimitKey[], waitMs = 0): void {
    const { state, now } = this;
    const missing = ticket.keys.filter((key) => key.startsWith('global:') && !state.limits[key]);
    const held = !ticket.spend && keys.length > 0;
    const decision: Grant = { type: 'granted', at: now, held, ...(missing.length > 0 && { missing }) };
    if (waitMs > 0) decision.waitMs = Math.ceil(waitMs);
    if (held) {
      this.granted.push(hold(state, ticket, keys, decision));
      return;
    }
    // Slots that are granted ahead must not begin to decay before their time.
    for (const limit of keys.map((key) => state.limits[key]!))
      setSpent(limit, Math.max(spentAt(limit, now), decayIn(limit, waitMs)) + ticket.occupy, now);
    dismiss(state, ticket, decision, now);
  }
}

/**
 * The refusal for a new ticket that will not wait for a limit whose free slots earlier waiters need. Those wait for another
 * limit, such as their pool's, and the ticket would only be refused when they are served.
 */
export function refusalBehindWaiters(state: LimiterState, ticket: TicketRecord): SlotRefusal | undefined {
  if (!ticket.unlessFull?.length) return undefined;
  const isLast = ticket.since === state.lastArrival;
  const wanted = isLast
    ? state.byLimit.wanted
    : slotsHeld([...state.waiters.values()].filter(({ since }) => since < ticket.since));
  for (const key of ticket.unlessFull) {
    const found = state.limits[key];
    if (!found?.active) continue;
    const spare = found.limit - (state.byLimit.held.get(key) ?? 0) - ticket.occupy;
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

function comesFromHolder(state: LimiterState, ticket: TicketRecord): boolean {
  if (ticket.inside?.some((id) => state.holders.has(id))) return true;
  const ownFlow = ownFlowOf(ticket);
  const holders = (ownFlow && state.sessions.get(ownFlow)?.holders) ?? [];
  return [...holders].some(({ keys }) => keys[0]?.startsWith('global:'));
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
