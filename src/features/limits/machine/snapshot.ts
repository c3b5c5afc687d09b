import { flowRunOf, type SessionId } from '../protocol.js';
import type { LimitKey } from '../types.js';
import { emptyLimiter, slotsHeld, type TicketRecord } from './records.js';
import { LimiterState } from './state.js';

/** Holds the slots that processes had. It never renews its lease. */
const FORMER_HOLDERS: SessionId = 'process:former-holders';

const isFlowHold = ({ session, park }: TicketRecord): boolean => flowRunOf(session) !== undefined && !park;

/**
 * The limits, and enough of their holders to go on limiting. A flow run keeps its slots, since the limiter checks on
 * it and frees those that it has released meanwhile. A process finds at its next renewal that it has lost its slots,
 * so they stay taken for one lease. Waiters ask again by themselves.
 */
export function limiterSnapshot(state: LimiterState): LimiterState {
  const snapshot = emptyLimiter();
  for (const [key, limit] of Object.entries(state.limits)) {
    snapshot.limits[key as LimitKey] = { ...limit, spent: 0, spentAt: limit.updated };
  }
  const holders = [...state.holders.values()];
  for (const ticket of holders) {
    const id = isFlowHold(ticket) ? ticket.session : FORMER_HOLDERS;
    const leaseMs = Math.max(state.sessionOf(ticket).record.leaseMs, snapshot.sessions[id]?.leaseMs ?? 0);
    snapshot.sessions[id] = { epoch: 'restored', leaseMs, seenAt: 0, outbox: {}, answers: {} };
  }
  snapshot.holders = holders.filter(isFlowHold);
  const others = holders.filter((ticket) => !isFlowHold(ticket));
  const former = { name: 'Holders from before the limiter was restored', session: FORMER_HOLDERS, since: 0 };
  for (const [key, occupy] of slotsHeld(others)) {
    snapshot.holders.push({ id: `former:${key}`, keys: [key], occupy, ...former });
  }
  if (state.declared) {
    for (const [index, { key }] of others.entries()) {
      snapshot.holders.push({ id: `former:${index}`, keys: [], key, occupy: 1, ...former });
    }
    snapshot.declared = { ...state.declared, readAt: 0 };
    snapshot.keys = state.declared.perSeconds ? state.byKey.save().filter(({ starts }) => starts.length > 0) : [];
  }
  return new LimiterState(snapshot);
}

/** Leases count from the restore. */
export function resumeLimiter(state: LimiterState, now: number): void {
  for (const session of state.sessions.values()) {
    session.record.seenAt = now;
    state.touch(session);
  }
  for (const ticket of state.sessions.get(FORMER_HOLDERS)?.holders ?? []) ticket.since = now;
}
