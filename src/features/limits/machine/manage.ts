import { NotFoundError, UsageError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { describeLimit } from '../describe.js';
import type { LimitChange } from '../protocol.js';
import { limitRef, type LimitInfo, type LimitKey, type LimitKind, type SlotUser } from '../types.js';
import { advance, hasLapsed } from './leases.js';
import { setSpent, slotsHeld, spentAt, notify, type Limit, type LimiterState, type TicketRecord } from './state.js';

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
  advance(state, now);
}

export function remove(state: LimiterState, key: LimitKey, now: number): void {
  find(state, key);
  delete state.limits[key];
  uncount(state, key);
  advance(state, now);
}

/** Takes every slot back. Their holders are notified that they have lost them. */
export function reset(state: LimiterState, key: LimitKey, now: number): void {
  setSpent(find(state, key), 0, now);
  for (const ticket of uncount(state, key)) {
    ticket.revoked = true;
    notify(state, ticket, { type: 'lost' });
  }
  advance(state, now);
}

function uncount(state: LimiterState, key: LimitKey): TicketRecord[] {
  const holders = state.holders.filter((ticket) => ticket.keys.includes(key));
  for (const ticket of holders) ticket.keys = ticket.keys.filter((other) => other !== key);
  return holders;
}

export function limitInfo(state: LimiterState, key: LimitKey, now: number, { listWaiters = true } = {}): LimitInfo {
  const found = find(state, key);
  const isLive = ({ keys, session }: TicketRecord) =>
    keys.includes(key) && !hasLapsed(session, state.sessions[session]!, now);
  const holders = state.holders.filter(isLive);
  const waiters = state.line.filter(isLive);
  return {
    ...limitRef(key),
    limit: found.limit,
    slotDecayPerSecond: found.slotDecayPerSecond,
    active: found.active,
    activeSlots:
      Math.round(((slotsHeld(holders).get(key) ?? 0) + Math.min(spentAt(found, now), found.limit)) * 1000) / 1000,
    holders: holders.map(toUser),
    waiters: listWaiters ? waiters.map(toUser) : [],
    waiterCount: waiters.length,
    created: new Date(found.created).toISOString(),
    updated: new Date(found.updated).toISOString(),
  };
}

export function listLimits(state: LimiterState, kind: LimitKind, now: number): LimitInfo[] {
  return keysOfKind(state, kind).map((key) => limitInfo(state, key, now, { listWaiters: false }));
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
