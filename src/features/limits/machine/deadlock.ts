import type { SlotRefusal } from '../protocol.js';
import { slotsHeld, type LimiterState, type TicketRecord } from './state.js';

/**
 * Finds a limit whose slots are held by runs that themselves wait, further in, for that same limit, so that none of
 * them can ever go on. Returns the newest of those waiters: refusing it lets its holder end.
 */
export function findDeadlock(state: LimiterState): { ticket: TicketRecord; refusal: SlotRefusal } | undefined {
  const nested = state.line.filter((ticket) => ticket.inside);
  for (const key of new Set(nested.flatMap((ticket) => ticket.keys))) {
    const found = state.limits[key];
    if (!found?.active) continue;
    const holders = state.holders.filter((holder) => holder.keys.includes(key));
    const holderIds = new Set(holders.map((holder) => holder.id));
    const waiters = nested.filter(({ keys, inside }) => keys.includes(key) && inside!.some((id) => holderIds.has(id)));
    const stuckIds = new Set(waiters.flatMap((ticket) => ticket.inside!));
    const stuck = slotsHeld(holders.filter((holder) => stuckIds.has(holder.id))).get(key) ?? 0;
    if (waiters.length > 0 && waiters.every((ticket) => stuck + ticket.occupy > found.limit)) {
      return { ticket: waiters.at(-1)!, refusal: { type: 'refused', reason: 'deadlock', key, limit: found.limit } };
    }
  }
  return undefined;
}
