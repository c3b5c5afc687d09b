import { expect, test } from 'vitest';
import { advance, recordCheck } from '../../../src/features/limits/machine/leases.js';
import { save } from '../../../src/features/limits/machine/manage.js';
import { limiterSnapshot, resumeLimiter } from '../../../src/features/limits/machine/snapshot.js';
import type { StoredLimiter } from '../../../src/features/limits/machine/records.js';
import { LimiterState } from '../../../src/features/limits/machine/state.js';
import { sync } from '../../../src/features/limits/machine/sync.js';
import type { SessionId } from '../../../src/features/limits/protocol.js';

const LEASE_MS = 24_000;
const RESTORED_AT = 86_400_000;

function take(state: LimiterState, session: SessionId, now: number, leaseMs = LEASE_MS) {
  const request = [{ id: session, keys: ['global:db' as const], occupy: 1, name: session }];
  return sync(state, { session, leaseMs, request }, now).news[session]!.type;
}

function heldBy(session: SessionId): LimiterState {
  const state = new LimiterState();
  save(state, { key: 'global:db', limit: 1 }, 0);
  take(state, session, 0);
  return state;
}

function restoredWithWaiter(holder: SessionId): LimiterState {
  const state = new LimiterState(JSON.parse(JSON.stringify(limiterSnapshot(heldBy(holder)))) as StoredLimiter);
  resumeLimiter(state, RESTORED_AT);
  expect(take(state, 'process:waiter', RESTORED_AT, 10 * LEASE_MS)).toBe('waiting');
  return state;
}

const holdersAt = (state: LimiterState, now: number): string[] => {
  advance(state, now);
  return [...state.holders.keys()];
};

test("a process's slots stay taken for one lease after a restore", () => {
  const state = restoredWithWaiter('process:holder');
  expect(holdersAt(state, RESTORED_AT + LEASE_MS - 1)).toEqual(['former:global:db']);
  expect(holdersAt(state, RESTORED_AT + LEASE_MS)).toEqual(['process:waiter']);
});

test('a flow run keeps its slots until a check finds that it has released them', () => {
  const state = restoredWithWaiter('flow:holder');
  const later = RESTORED_AT + 2 * LEASE_MS;
  recordCheck(state, 'flow:holder', { type: 'alive', tickets: ['flow:holder'] }, later, later);
  expect(holdersAt(state, later)).toEqual(['flow:holder']);
  recordCheck(state, 'flow:holder', { type: 'alive', tickets: [] }, later, later);
  expect(holdersAt(state, later)).toEqual(['process:waiter']);
});

test('renewals and waiters change no snapshot', () => {
  const state = heldBy('process:holder');
  const before = JSON.stringify(limiterSnapshot(state));
  sync(state, { session: 'process:holder', leaseMs: LEASE_MS }, 8000);
  take(state, 'process:waiter', 9000);
  expect(JSON.stringify(limiterSnapshot(state))).toBe(before);
});
