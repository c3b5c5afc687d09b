/* What a limiter stores, as plain JSON. Times are epoch milliseconds. */
import type { Declaration, DeclaredId } from '../declared.js';
import type { SlotUpdates, SessionId, SlotRequest } from '../protocol.js';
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
  /** For a holder that was granted ahead of time: when it may start. */
  usableAt?: number;
  /** For a parked ticket that was granted: when it lapses unless a process has claimed it. */
  claimBy?: number;
  /** For a task's slot that its flow run keeps: since when. */
  keptAt?: number | undefined;
  /** One of its limits was reset. It keeps its other slots until it is released. */
  revoked?: boolean;
  /** It has been told to end, for a newer run's sake. */
  isReplaced?: boolean;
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

export interface KeyRecord {
  key: string;
  /** Of the keys that wait for room in the total, the lowest goes first. */
  turn: number;
  /** For a rate limit: when its recent runs were known to have started, earliest first. */
  starts: number[];
}

export interface DeclaredLimit extends Declaration {
  id: DeclaredId;
}

export interface StoredLimiter {
  limits: Record<LimitKey, Limit>;
  sessions: Record<SessionId, SessionRecord>;
  /** A holder's `keys` are the limits on which it counts. */
  holders: TicketRecord[];
  /** The wait queue, by priority and then by arrival. `line` is its stored name. */
  line: TicketRecord[];
  epochs: number;
  lastArrival: number;
  /** When time alone will next let a waiter be served, or a key be forgotten. */
  roomAt?: number | undefined;
  /** These two are for the limiter of a declared limit, which has no `limits`. */
  declared?: DeclaredLimit | undefined;
  keys?: KeyRecord[] | undefined;
}

export const emptyLimiter = (): StoredLimiter => ({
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
