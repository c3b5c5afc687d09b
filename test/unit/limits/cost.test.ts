import { expect, test } from 'vitest';
import { ticketId } from '../../../src/features/limits/declared.js';
import { forgetIdleSessions, nextAdvanceAt } from '../../../src/features/limits/machine/leases.js';
import { emptyLimiter, type TicketRecord } from '../../../src/features/limits/machine/records.js';
import { LimiterState } from '../../../src/features/limits/machine/state.js';
import { release, sync } from '../../../src/features/limits/machine/sync.js';
import type { SessionId, SlotRequest } from '../../../src/features/limits/protocol.js';

const LEASE_MS = 24_000;
const NOW = 1_000_000;
const DECLARED = { id: 'concurrency:flow:f', limit: 2, total: 5, readAt: 0 } as const;

const SHAPES: Record<string, (index: number) => Partial<SlotRequest>> = {
  'the shared limiter': (index) => ({ keys: ['global:db', `tag:free-${index}`], inside: [`parent-${index}`] }),
  'a declared limit with a key for each two': (index) => ({ key: `key-${index >> 1}`, declared: DECLARED }),
};

/** How often a round of messages reads a stored ticket or session. Each waiter is a flow run with a session of its own. */
function readsPerRound(shape: (index: number) => Partial<SlotRequest>, waiters: number): number {
  let reads = 0;
  const handler: ProxyHandler<object> = {
    get(target, field) {
      reads++;
      return Reflect.get(target, field) as unknown;
    },
  };
  const counted = <T extends object>(record: T): T => new Proxy<T>(record, handler);
  const requestOf = (index: number): SlotRequest => {
    const own = shape(index);
    const id = ticketId(own.declared && DECLARED.id, String(index));
    return { id, keys: [], occupy: 1, name: id, flowRunId: String(index), ...own };
  };
  const stored = emptyLimiter();
  if (shape(0).declared) stored.declared = DECLARED;
  else
    stored.limits['global:db'] = {
      limit: 5,
      slotDecayPerSecond: 0,
      active: true,
      spent: 0,
      spentAt: 0,
      created: 0,
      updated: 0,
    };
  for (let index = 0; index < waiters; index++) {
    const session: SessionId = `flow:${index}`;
    stored.sessions[session] = counted({ epoch: '', leaseMs: LEASE_MS, seenAt: NOW, outbox: {}, answers: {} });
    stored.line.push(counted<TicketRecord>({ ...requestOf(index), session, since: index }));
  }
  const state = new LimiterState(stored);
  const settle = (): void => {
    forgetIdleSessions(state);
    nextAdvanceAt(state);
  };
  release(state, [], NOW);
  settle();

  reads = 0;
  const ROUNDS = 20;
  for (let round = 0; round < ROUNDS; round++) {
    const request = [requestOf(waiters + round)];
    const { news } = sync(state, { session: `flow:${waiters + round}`, leaseMs: LEASE_MS, request }, NOW);
    expect(Object.values(news)).toMatchObject([{ type: 'waiting' }]);
    settle();
    release(state, [[...state.holders.keys()][0]!], NOW);
    settle();
    sync(state, { session: 'process:renewing', leaseMs: LEASE_MS, recap: true }, NOW);
    settle();
    expect([state.holders.size, state.waiters.size]).toEqual([5, waiters - 5]);
  }
  return reads / ROUNDS;
}

test.each(Object.entries(SHAPES))(
  'a message costs %s about as much with 100,000 waiters as with 100',
  (_, shape) => {
    const few = readsPerRound(shape, 100);
    expect(few).toBeGreaterThan(0);
    // Binary searches take a few more steps.
    expect(readsPerRound(shape, 100_000)).toBeLessThan(2 * few);
  },
  60_000,
);
