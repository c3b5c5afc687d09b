/*
 * The order of service of a declared limit. A key's waiters are served in order of arrival. Keys that have room take
 * turns for room in the total: a key goes to the back whenever it gets a slot or frees one.
 *
 * A rate limit's slot is held until its run has started, and is free again one period later. So no period has more
 * starts than the limit, however late a grant reaches its run.
 */
import { countLeading } from '../../../util/insert-sorted.js';
import { parseTicketId } from '../declared.js';
import type { Grant, SlotRefusal, SlotRequest } from '../protocol.js';
import { newestWaiter } from './deadlock.js';
import { AHEAD_MS, dismiss, hold } from './decide.js';
import type { KeyQueue } from './key-queues.js';
import type { DeclaredLimit, TicketRecord } from './records.js';
import type { LimiterState } from './state.js';
import type { WaiterGroups } from './wait-queue.js';

const periodMs = ({ perSeconds = 0 }: DeclaredLimit): number => Math.ceil(perSeconds * 1000);

/** How many of a key's starts are over a period ago. */
export const expiredStarts = (declared: DeclaredLimit, { starts }: KeyQueue, now: number): number =>
  countLeading(starts, (at) => at + periodMs(declared) <= now);

export function keyRefusal({ declared }: LimiterState, reason: SlotRefusal['reason']): SlotRefusal {
  return { type: 'refused', reason, key: declared!.id, limit: declared!.limit };
}

/** Takes a request's numbers for all runs, unless it has later ones already. */
export function declare(state: LimiterState, { id, declared }: SlotRequest): void {
  const old = state.declared;
  if (!declared || (old && old.readAt > declared.readAt)) return;
  state.declared = { ...declared, id: old?.id ?? parseTicketId(id).limiter! };
  if (old?.limit === declared.limit && old.perSeconds === declared.perSeconds) return;
  for (const queue of state.byKey.queues.values()) state.byKey.changed.add(queue);
}

/** Puts a new ticket in its key's queue, and acts on its `whenFull`. */
export function admitToKey(state: LimiterState, ticket: TicketRecord, whenFull: SlotRequest['whenFull'], now: number) {
  const { holders, waiters } = state.byKey.queueOf(ticket);
  const { limit } = state.declared!;
  const staying = whenFull ? [...holders].filter(({ isReplaced }) => !isReplaced) : [];
  if (whenFull === 'cancel-new' && staying.length + waiters.size >= limit) {
    return dismiss(state, ticket, keyRefusal(state, 'full'), now);
  }
  while (whenFull === 'cancel-old' && staying.length + waiters.size >= limit) {
    const holder = staying.shift();
    if (holder) {
      holder.isReplaced = true;
      state.notify(holder, keyRefusal(state, 'replaced'));
    } else {
      dismiss(state, waiters.first!, keyRefusal(state, 'replaced'), now);
    }
  }
  state.addWaiter(ticket);
}

/** Serves every waiter that can be served, and gives the new holders. It looks only at keys that have changed. */
export function grantKeys(state: LimiterState, now: number): TicketRecord[] {
  const { byKey, holders } = state;
  const { total = Infinity } = state.declared!;
  const granted: TicketRecord[] = [];
  for (const queue of byKey.wakes.dueBy(now)) byKey.changed.add(queue);
  for (;;) {
    // A key that changes again under review joins the set anew.
    for (const queue of byKey.changed) {
      byKey.changed.delete(queue);
      review(state, queue, now);
    }
    const queue = byKey.ready.first;
    if (queue && holders.size < total) granted.push(grantFirst(state, queue, now));
    else if (!refuseDeadlock(state, holders, byKey.nested, total, now)) break;
  }
  // Stored, since the keys' own times are known only once they have been reviewed.
  state.roomAt = byKey.wakes.earliest < Infinity ? byKey.wakes.earliest : undefined;
  return granted;
}

/** When the key's next slot is free: `Infinity` if a holder must go first. */
function nextFreeAt(declared: DeclaredLimit, { holders, starts }: KeyQueue): number {
  const excess = holders.size + starts.length - declared.limit;
  return excess < 0 ? -Infinity : (starts[excess] ?? Infinity) + periodMs(declared);
}

function review(state: LimiterState, queue: KeyQueue, now: number): void {
  const { byKey } = state;
  const declared = state.declared!;
  const { holders, waiters, starts } = queue;
  byKey.dropStarts(queue, expiredStarts(declared, queue, now));
  const freeAt = waiters.size > 0 ? nextFreeAt(declared, queue) : Infinity;
  const isReady = freeAt <= now + AHEAD_MS.most;
  if (isReady) byKey.ready.add(queue);
  else byKey.ready.delete(queue);

  let wakeAt: number | undefined;
  if (!isReady && freeAt < Infinity) wakeAt = freeAt - AHEAD_MS.least;
  else if (waiters.size === 0 && starts.length > 0) wakeAt = starts.at(-1)! + periodMs(declared);
  byKey.wakes.set(queue, wakeAt);
  if (holders.size + waiters.size + starts.length === 0) byKey.queues.delete(queue.key);
  else refuseDeadlock(state, holders, queue.nested, declared.limit, now);
}

function grantFirst(state: LimiterState, queue: KeyQueue, now: number): TicketRecord {
  const waitMs = nextFreeAt(state.declared!, queue) - now;
  const grant: Grant = { type: 'granted', at: now, held: true, ...(waitMs > 0 && { waitMs }) };
  state.byKey.endTurn(queue);
  return hold(state, queue.waiters.first!, [], grant);
}

/** If all `size` slots are held by runs that wait for one more further in, refuses the newest of those waiters. */
function refuseDeadlock(
  state: LimiterState,
  holders: Set<TicketRecord> | Map<string, TicketRecord>,
  nested: WaiterGroups,
  size: number,
  now: number,
): boolean {
  if (nested.size < size || holders.size < size) return false;
  const inner = [...holders.values()].flatMap(({ id }) => nested.get(id)?.last ?? []);
  if (inner.length < size) return false;
  dismiss(state, newestWaiter(inner), { ...keyRefusal(state, 'deadlock'), limit: size }, now);
  return true;
}
