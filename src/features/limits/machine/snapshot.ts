import { flowRunOf, type SessionId } from '../protocol.js';
import type { LimitKey } from '../types.js';
import { emptyLimiter, slotsHeld, type LimiterState, type TicketRecord } from './state.js';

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
  for (const ticket of state.holders) {
    const id = isFlowHold(ticket) ? ticket.session : FORMER_HOLDERS;
    const leaseMs = Math.max(state.sessions[ticket.session]!.leaseMs, snapshot.sessions[id]?.leaseMs ?? 0);
    snapshot.sessions[id] = { epoch: 'restored', leaseMs, seenAt: 0, outbox: {}, answers: {} };
  }
  snapshot.holders = state.holders.filter(isFlowHold);
  for (const [key, occupy] of slotsHeld(state.holders.filter((ticket) => !isFlowHold(ticket)))) {
    const name = 'Holders from before the limiter was restored';
    snapshot.holders.push({ id: `former:${key}`, keys: [key], occupy, name, session: FORMER_HOLDERS, since: 0 });
  }
  return snapshot;
}

/** Leases count from the restore. */
export function resumeLimiter(state: LimiterState, now: number): void {
  for (const session of Object.values(state.sessions)) session.seenAt = now;
  for (const ticket of state.holders) if (ticket.session === FORMER_HOLDERS) ticket.since = now;
}
