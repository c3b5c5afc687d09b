import type { SlotRefusal } from '../protocol.js';
import type { LimitKey } from '../types.js';
import type { LimitQueue } from './limit-queues.js';
import { slotsHeld, type TicketRecord } from './records.js';
import type { LimiterState } from './state.js';
import { compareWaiters, type WaiterGroups } from './wait-queue.js';

/** The holders that some of the waiters are inside. */
function enclosingHolders({ holders }: LimiterState, nested: WaiterGroups): TicketRecord[] {
  const ids = nested.size < holders.size ? nested.names() : holders.keys();
  return [...ids].flatMap((id) => (nested.get(id) && holders.get(id)) ?? []);
}

export const newestWaiter = (waiters: TicketRecord[]): TicketRecord =>
  waiters.reduce((a, b) => (compareWaiters(a, b) > 0 ? a : b));

/**
 * Finds a limit whose slots are held by runs that themselves wait, further in, for that same limit, so that none of
 * them can ever go on. Returns the newest of those waiters: refusing it lets its holder end.
 */
export function findDeadlock(state: LimiterState): { ticket: TicketRecord; refusal: SlotRefusal } | undefined {
  const stuckOn = new Map<LimitKey, { holder: TicketRecord; queue: LimitQueue }[]>();
  for (const queue of state.byLimit.queues.values()) {
    for (const holder of enclosingHolders(state, queue.nested)) {
      for (const key of queue.keys.filter((each) => holder.keys.includes(each))) {
        if (!stuckOn.has(key)) stuckOn.set(key, []);
        stuckOn.get(key)!.push({ holder, queue });
      }
    }
  }
  for (const [key, pairs] of stuckOn) {
    const { limit } = state.limits[key]!;
    const stuck = slotsHeld([...new Set(pairs.map(({ holder }) => holder))]).get(key)!;
    if (pairs.some(({ queue }) => stuck + queue.occupy <= limit)) continue;
    const ticket = newestWaiter(pairs.map(({ holder, queue }) => queue.nested.get(holder.id)!.last!));
    return { ticket, refusal: { type: 'refused', reason: 'deadlock', key, limit } };
  }
  return undefined;
}
