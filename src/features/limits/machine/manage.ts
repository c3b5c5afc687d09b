import { NotFoundError, UsageError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { describeLimit } from '../describe.js';
import type { DeclaredQuery, LimitChange } from '../protocol.js';
import { declaredRef } from '../declared.js';
import { limitRef } from '../types.js';
import type { DeclaredLimitInfo, LimitInfo, LimitKey, LimitKeyInfo, LimitKind, SlotUser } from '../types.js';
import { expiredStarts } from './grant-keys.js';
import type { KeyQueue } from './key-queues.js';
import { advance } from './leases.js';
import { setSpent, slotsHeld, spentAt, type Limit, type TicketRecord } from './records.js';
import type { LimiterState } from './state.js';
import { compareWaiters } from './wait-queue.js';

/** These keep an answer well within a payload's 2 MB. */
const MOST_LISTED = { keys: 1000, runs: 4000 };

export function save(state: LimiterState, { key, expect, ...change }: LimitChange, now: number): void {
  const old = expect === 'present' ? find(state, key) : state.limits[key];
  if (old && expect === 'absent') {
    throw new UsageError(`There is already a ${describeLimit(key)}. Update it, or delete it first.`);
  }
  const slotDecayPerSecond = change.slotDecayPerSecond ?? old?.slotDecayPerSecond ?? 0;
  state.limits[key] = {
    limit: change.limit ?? old?.limit ?? 0,
    slotDecayPerSecond,
    active: change.active ?? old?.active ?? true,
    // Without decay, spent slots would never come back.
    spent: old && slotDecayPerSecond > 0 ? spentAt(old, now) : 0,
    spentAt: now,
    created: old?.created ?? now,
    updated: now,
  };
  if (old?.active !== state.limits[key].active) state.byLimit.regroup(key);
  advance(state, now);
}

export function remove(state: LimiterState, key: LimitKey, now: number): void {
  find(state, key);
  delete state.limits[key];
  state.byLimit.regroup(key);
  uncount(state, key);
  advance(state, now);
}

/** Takes every slot back. Their holders are notified that they have lost them. */
export function reset(state: LimiterState, key: LimitKey, now: number): void {
  setSpent(find(state, key), 0, now);
  for (const ticket of uncount(state, key)) {
    ticket.revoked = true;
    state.revoked.add(ticket);
    state.notify(ticket, { type: 'lost' });
  }
  advance(state, now);
}

function uncount(state: LimiterState, key: LimitKey): TicketRecord[] {
  const holders = [...state.holders.values()].filter((ticket) => ticket.keys.includes(key));
  state.byLimit.held.delete(key);
  for (const ticket of holders) ticket.keys = ticket.keys.filter((other) => other !== key);
  return holders;
}

export function limitInfo(state: LimiterState, key: LimitKey, now: number, { listWaiters = true } = {}): LimitInfo {
  const found = find(state, key);
  const lapsed = state.leases.dueBy(now);
  const isOnLimit = ({ keys }: TicketRecord): boolean => keys.includes(key);
  const isLive = (ticket: TicketRecord): boolean => isOnLimit(ticket) && !lapsed.includes(state.sessionOf(ticket));
  const holders = [...state.holders.values()].filter(isLive);
  const waiters = listWaiters ? [...state.waiters.values()].filter(isLive).sort(compareWaiters) : [];
  const lapsedWaiters = lapsed.flatMap((session) => [...session.waiters].filter(isOnLimit));
  return {
    ...limitRef(key),
    limit: found.limit,
    slotDecayPerSecond: found.slotDecayPerSecond,
    active: found.active,
    activeSlots:
      Math.round(((slotsHeld(holders).get(key) ?? 0) + Math.min(spentAt(found, now), found.limit)) * 1000) / 1000,
    holders: holders.map(toUser),
    waiters: waiters.map(toUser),
    waiterCount: (state.byLimit.waiterCounts.get(key) ?? 0) - lapsedWaiters.length,
    created: new Date(found.created).toISOString(),
    updated: new Date(found.updated).toISOString(),
  };
}

export function listLimits(state: LimiterState, kind: LimitKind, now: number): LimitInfo[] {
  return keysOfKind(state, kind).map((key) => limitInfo(state, key, now, { listWaiters: false }));
}

/** `null` until a run has declared it. */
export function declaredLimitInfo(state: LimiterState, { key, now }: DeclaredQuery): DeclaredLimitInfo | null {
  const { declared } = state;
  if (!declared) return null;
  const lapsed = state.leases.dueBy(now);
  const live = (tickets: Iterable<TicketRecord>): TicketRecord[] =>
    [...tickets].filter((ticket) => !lapsed.includes(state.sessionOf(ticket)));
  const usageOf = (queue: KeyQueue) => {
    const [holders, waiters] = [live(queue.holders), live(queue.waiters)];
    const activeSlots = holders.length + queue.starts.length - expiredStarts(declared, queue, now);
    return { key: queue.key, activeSlots, holders, waiters, waiterCount: waiters.length };
  };
  const inUse = Array.from(state.byKey.queues.values(), usageOf).filter(
    (each) => each.activeSlots + each.waiterCount > 0,
  );
  const listed = inUse
    .filter((each) => key === undefined || each.key === key)
    .sort((a, b) => b.waiterCount - a.waiterCount || b.activeSlots - a.activeSlots || (a.key < b.key ? -1 : 1))
    .slice(0, MOST_LISTED.keys);
  const share = Math.floor(MOST_LISTED.runs / 2 / listed.length);
  const usersOf = (tickets: TicketRecord[]): SlotUser[] => tickets.slice(0, share).map(toUser);
  const { id, limit, total, perSeconds } = declared;
  return {
    ...declaredRef(id),
    limit,
    total,
    perSeconds,
    activeSlots: inUse.reduce((sum, each) => sum + each.activeSlots, 0),
    waiterCount: inUse.reduce((sum, each) => sum + each.waiterCount, 0),
    keyCount: inUse.length,
    keys: listed.map((each): LimitKeyInfo => ({
      ...each,
      holders: usersOf(each.holders),
      waiters: usersOf(each.waiters),
    })),
  };
}

function toUser({ name, flowRunId, occupy, since }: TicketRecord): SlotUser {
  return { name, flowRunId, occupy, since: new Date(since).toISOString() };
}

function keysOfKind(state: LimiterState, kind: LimitKind): LimitKey[] {
  return (Object.keys(state.limits) as LimitKey[]).filter((key) => limitRef(key).kind === kind).sort();
}

function find(state: LimiterState, key: LimitKey): Limit {
  const found = state.limits[key];
  if (found) return found;
  throw noSuchLimit(key, keysOfKind(state, limitRef(key).kind));
}

export function noSuchLimit(key: LimitKey, others: LimitKey[]): NotFoundError {
  const { kind, name } = limitRef(key);
  const names = others.map(limitRef).flatMap((other) => (other.kind === kind ? [other.name] : []));
  const namesake = others.find((other) => other !== key && limitRef(other).name === name);
  const hint = namesake ? ` There is a ${describeLimit(namesake)}.` : didYouMean(name, names);
  return new NotFoundError(`There is no ${describeLimit(key)}.${hint}`);
}
