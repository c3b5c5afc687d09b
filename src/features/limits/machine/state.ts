import type { SlotUpdates, SessionId, SlotRequest, SlotDecision } from '../protocol.js';
import type { LimitKey, LimitSettings } from '../types.js';

export interface Limit extends LimitSettings {
  /** Slots spent and not yet decayed, as of `spentAt`. Grants ahead of time take it above the limit. */
  spent: number;
  spentAt: number;
  created: number;
  updated: number;
}

export interface TicketRecord extends SlotRequest {
  session: SessionId;
  since: number;
  /** While it waits: limits on which it has found no room, and where its slots are kept for it. */
  reserved?: LimitKey[];
  /** Set if it may be granted ahead of time: the latest time for which it may. */
  latestAt?: number;
  /** For a parked ticket that was granted: when it lapses unless a process has claimed it. */
  claimBy?: number;
  /** One of its limits was reset. It keeps its other slots until it is released. */
  revoked?: boolean;
}

export interface SessionRecord {
  epoch: string;
  leaseMs: number;
  /** When it last synced, or was found alive. */
  seenAt: number;
  /** For a flow run: when the last check on it ended. */
  checkedAt?: number;
  /** For a flow run that holds nothing: there is reason to check on it. */
  suspect?: boolean;
  /** Decisions that have yet to be delivered. */
  outbox: SlotUpdates;
  /** Final decisions on tickets that waited and hold nothing. Kept until release, in case the update is lost. */
  answers: SlotUpdates;
}

/** Everything that the limiter knows, as plain JSON. Times are epoch milliseconds. */
export interface LimiterState {
  limits: Record<LimitKey, Limit>;
  sessions: Record<SessionId, SessionRecord>;
  /** A holder's `keys` are the limits on which it counts. */
  holders: TicketRecord[];
  /** The wait queue, by priority and then by arrival. `line` is its stored name. */
  line: TicketRecord[];
  epochs: number;
  lastArrival: number;
  /** When decay will next let a waiter be served. */
  roomAt?: number;
}

export const emptyLimiter = (): LimiterState => ({
  limits: {},
  sessions: {},
  holders: [],
  line: [],
  epochs: 0,
  lastArrival: 0,
});

export function spentAt(limit: Limit, now: number): number {
  return Math.max(0, limit.spent - (Math.max(0, now - limit.spentAt) / 1000) * limit.slotDecayPerSecond);
}

export function setSpent(limit: Limit, spent: number, now: number): void {
  limit.spent = spent;
  limit.spentAt = now;
}

export function addSlots(counts: Map<LimitKey, number>, keys: LimitKey[], occupy: number): void {
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + occupy);
}

export function slotsHeld(holders: TicketRecord[]): Map<LimitKey, number> {
  const held = new Map<LimitKey, number>();
  for (const { keys, occupy } of holders) addSlots(held, keys, occupy);
  return held;
}

/** Puts a decision in the outbox of the ticket's session. */
export function notify(state: LimiterState, ticket: TicketRecord, decision: SlotDecision): void {
  state.sessions[ticket.session]!.outbox[ticket.id] = decision;
}

/** Takes the tickets that match out of the limiter, whether they hold or wait, and gives them. */
export function removeTickets(state: LimiterState, matches: (ticket: TicketRecord) => boolean): TicketRecord[] {
  const removed: TicketRecord[] = [];
  const stays = (ticket: TicketRecord): boolean => {
    if (!matches(ticket)) return true;
    removed.push(ticket);
    return false;
  };
  state.holders = state.holders.filter(stays);
  state.line = state.line.filter(stays);
  return removed;
}
