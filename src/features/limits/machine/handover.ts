/*
 * A round trip to the limiter for each freed slot would make a limited map many times slower than a plain one. So a
 * process may pass a slot from a holder straight to a like waiter of its own, and report that afterwards. It may do so
 * only for the waiters that the limiter would have served next anyway, and only for `HANDOVER_MS` after it has asked.
 */
import type { SortedSet } from '../../../util/sorted-set.js';
import { spentAt, type TicketRecord } from './records.js';
import type { LimiterState, Session } from './state.js';
import { compareWaiters } from './wait-queue.js';

/** As many as a flow runs at once, by default. */
const MOST_IN_ONE_ANSWER = 1000;

/** The last waiter like `id` that has only others of its kind and its session ahead of it. */
export function lastNextInLine(state: LimiterState, session: Session, id: string, now: number): string | null {
  const sample = state.waiters.get(id);
  if (!sample) return null;
  if (sample.key !== undefined) {
    const { limit, total = Infinity } = state.declared!;
    const { ready } = state.byKey;
    const queue = state.byKey.queueOf(sample);
    const hasRival = ready.size > Number(ready.first === queue);
    const isOver = queue.holders.size > limit || state.holders.size > total;
    return hasRival || isOver ? null : lastOfRun(queue.waiters, session, sample, []);
  }
  const { queues, held } = state.byLimit;
  const queue = state.byLimit.queueOf(sample);
  const sharesLimit = ({ keys }: Pick<TicketRecord, 'keys'>): boolean => keys.some((key) => queue.keys.includes(key));
  const isOver = queue.keys.some((key) => {
    const limit = state.limits[key]!;
    return (held.get(key) ?? 0) + spentAt(limit, now) > limit.limit;
  });
  // One that began before a limit was made has no slot of that limit to pass on.
  const lacksSlot = (holder: TicketRecord): boolean => queue.keys.some((key) => !holder.keys.includes(key));
  if (isOver || [...session.holders].some((holder) => sharesLimit(holder) && lacksSlot(holder))) return null;
  const rivals = [...queues.values()].filter((other) => other !== queue && sharesLimit(other));
  const firstRivals = rivals.map(({ waiters }) => waiters.first!);
  return lastOfRun(queue.waiters, session, sample, firstRivals);
}

function lastOfRun(waiters: SortedSet<TicketRecord>, session: Session, sample: TicketRecord, rivals: TicketRecord[]) {
  const isAlike = ({ keys, inside }: TicketRecord): boolean =>
    !inside && keys.length === sample.keys.length && keys.every((key, index) => key === sample.keys[index]);
  let last: string | null = null;
  let count = 0;
  for (const waiter of waiters) {
    if (count === MOST_IN_ONE_ANSWER || waiter.session !== session.id || !isAlike(waiter)) break;
    if (rivals.some((rival) => compareWaiters(rival, waiter) < 0)) break;
    last = waiter.id;
    count++;
  }
  return last;
}

/** The waiter may have been served meanwhile, and then the holder's slots are simply free. */
export function applyHandover(state: LimiterState, [from, to]: [string, string], now: number): void {
  const holder = state.holders.get(from);
  const waiter = state.waiters.get(to);
  if (waiter) {
    state.remove(waiter, now);
    const keys = holder?.revoked ? holder.keys : state.byLimit.activeKeys(waiter);
    if (holder) state.addHolder({ ...waiter, keys, revoked: holder.revoked, since: now, reserved: undefined });
    else state.notify(waiter, { type: 'lost' });
  }
  state.release(from, now);
}
