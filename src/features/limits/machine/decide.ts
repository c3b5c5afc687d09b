import { flowRunOf, type Grant, type SlotRefusal } from '../protocol.js';
import type { LimitKey } from '../types.js';
import type { TicketRecord } from './records.js';
import type { LimiterState } from './state.js';

/**
 * A stock server's timers take a second or more, so a timer for each waiter would hold any rate to about one a second.
 * A rate's slots are granted up to `most` ahead of time instead, and the limiter wakes when only `least` is left.
 */
export const AHEAD_MS = { most: 2500, least: 1500 };

/** Makes a waiter a holder, which counts on `keys`. */
export function hold(state: LimiterState, waiter: TicketRecord, keys: LimitKey[], grant: Grant): TicketRecord {
  const now = grant.at;
  const { record, holders } = state.sessionOf(waiter);
  const holder: TicketRecord = { ...waiter, keys, since: now, reserved: undefined };
  if (grant.waitMs) holder.usableAt = now + grant.waitMs;
  const isFlow = flowRunOf(waiter.session) !== undefined;
  if (isFlow && waiter.park) holder.claimBy = now + record.leaseMs;
  // A flow run's lease starts with its first slot. Later grants say nothing of whether it lives.
  else if (isFlow && holders.size === 0) record.seenAt = now;
  state.remove(waiter, now);
  state.addHolder(holder);
  state.notify(holder, grant);
  return holder;
}

/** Gives a waiter, or a ticket that has just arrived, a decision that leaves it nothing to release. */
export function dismiss(state: LimiterState, ticket: TicketRecord, decision: Grant | SlotRefusal, now: number): void {
  if (state.waiters.has(ticket.id)) state.remove(ticket, now);
  if (flowRunOf(ticket.session) === undefined) state.sessionOf(ticket).record.answers[ticket.id] = decision;
  state.notify(ticket, decision);
}
