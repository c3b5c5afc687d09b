import { describe, expect, test } from 'vitest';
import { NotFoundError, UsageError } from '../../../src/util/errors.js';
import { nextAdvanceAt, recordCheck, takeDueChecks } from '../../../src/features/limits/machine/leases.js';
import { limitInfo, noSuchLimit, remove, reset, save } from '../../../src/features/limits/machine/manage.js';
import { sync } from '../../../src/features/limits/machine/sync.js';
import type { FlowHealth } from '../../../src/features/limits/protocol.js';
import { Driver, LEASE_MS } from './driver.js';

const A = 'global:a';
const B = 'global:b';

describe('the wait queue', () => {
  test('a waiter for two limits takes neither, and does not hold up the free one', () => {
    const limiter = new Driver({ [A]: 1, [B]: 1 });
    limiter.ask('a', [A]);
    expect(limiter.ask('both', [B, A]).type).toBe('waiting');
    expect(limiter.ask('b', [B]).type).toBe('granted');
  });

  test('a flow run that enqueues a task again adds no ticket, and takes none from its attempt', () => {
    const limiter = new Driver({ [A]: 1 });
    const enqueueBatch = (id: string) => limiter.ask(id, [A], { park: true, flowRunId: 'run' }, 'flow:run').type;
    expect(['first', 'second'].map(enqueueBatch)).toEqual(['granted', 'waiting']);
    limiter.ask('first', [A], {}, 'process:worker');
    ['first', 'second'].forEach(enqueueBatch);
    expect([limiter.holders(A), limiter.waiters(A)]).toEqual([['first'], ['second']]);
    limiter.pass(LEASE_MS);
    expect(limiter.holders(A)).toEqual(['second']);
  });

  test('but it cannot be starved by turns', () => {
    const limiter = new Driver({ [A]: 1, [B]: 1 });
    for (const [id, keys] of Object.entries({ a1: [A], both: [A, B], b1: [B], a2: [A], b2: [B] } as const)) {
      limiter.ask(id, [...keys]);
    }
    limiter.release('a1');
    limiter.release('b1');
    expect([limiter.holders(A), limiter.holders(B)]).toEqual([['both'], ['both']]);
  });

  test('a long queue for a narrow limit keeps only one slot of a wide one idle', () => {
    const limiter = new Driver({ [A]: 1, [B]: 3 });
    for (const id of ['b1', 'b2']) limiter.ask(id, [B]);
    for (const id of ['narrow1', 'narrow2', 'narrow3', 'narrow4']) limiter.ask(id, [A, B]);
    limiter.release('b1', 'b2');
    expect(['b3', 'b4'].map((id) => limiter.ask(id, [B]).type)).toEqual(['granted', 'waiting']);
  });

  test('a run that its queue holds back keeps no slot of its pool idle', () => {
    const limiter = new Driver({ 'work-pool:p': 1, 'work-queue:paused': 0 });
    limiter.ask('running', ['work-pool:p']);
    limiter.ask('paused', ['work-pool:p', 'work-queue:paused']);
    limiter.ask('other', ['work-pool:p']);
    limiter.release('running');
    expect(limiter.holders('work-pool:p')).toEqual(['other']);
  });

  test('a lower priority number goes first, and a waiter that lost its lease gets its place back', () => {
    const limiter = new Driver({ 'work-pool:p': 0 });
    limiter.pass(10);
    limiter.ask('late', ['work-pool:p'], { priority: 2 });
    limiter.ask('urgent', ['work-pool:p'], { priority: 1 });
    limiter.ask('returning', ['work-pool:p'], { priority: 2, since: 5 });
    expect(limiter.waiters('work-pool:p')).toEqual(['urgent', 'returning', 'late']);
  });

  test('a holder, or a task of a flow that holds, passes a waiter that waits for that holder', () => {
    const limiter = new Driver({ [A]: 3 });
    limiter.ask('outer', [A], { flowRunId: 'f' }, 'flow:f');
    limiter.ask('greedy', [A], { occupy: 3 });
    expect(limiter.ask('stranger', [A]).type).toBe('waiting');
    expect(limiter.ask('inner', [A], { inside: ['outer'] }).type).toBe('granted');
    expect(limiter.ask('task', [A], { flowRunId: 'f' }).type).toBe('granted');
  });

  test('holders that all wait for their own limit are a deadlock, which costs the newest its turn', () => {
    const limiter = new Driver({ [A]: 2 });
    limiter.ask('p1', [A]);
    limiter.ask('p2', [A]);
    expect(limiter.ask('c1', [A], { inside: ['p1'] }).type).toBe('waiting');
    expect(limiter.ask('c2', [A], { inside: ['p2'] })).toMatchObject({ type: 'refused', reason: 'deadlock' });
    limiter.release('p2');
    expect(limiter.holders(A)).toEqual(['p1', 'c1']);
  });

  test.each([
    ['missing', ['global:none'], { strict: true }],
    ['no-decay', [A], { spend: true }],
    ['too-many', [A], { occupy: 2 }],
    ['zero', ['tag:zero'], {}],
    ['full', ['deployment:d'], { unlessFull: ['deployment:d'] }],
  ] as const)('refuses: %s', (reason, keys, more) => {
    const limiter = new Driver({ [A]: 1, 'tag:zero': 0, 'deployment:d': 0 });
    expect(limiter.ask('t', [...keys], structuredClone(more) as object)).toMatchObject({ type: 'refused', reason });
  });
});

describe('a change of limit', () => {
  const contended = () => {
    const limiter = new Driver({ 'tag:a': 1 });
    limiter.ask('holder', ['tag:a']);
    limiter.ask('waiter', ['tag:a', 'tag:new']);
    return limiter;
  };

  test.each([
    ['raising', { limit: 2 }, { type: 'granted', held: true }],
    ['disabling', { active: false }, { type: 'granted', held: false }],
    ['zeroing', { limit: 0 }, { type: 'refused', reason: 'zero' }],
  ])('%s reaches waiters', (_, change, decision) => {
    const limiter = contended();
    limiter.set('tag:a', change);
    expect(limiter.decisions.get('waiter')).toMatchObject(decision);
  });

  test('a new limit counts a waiter, and a deleted one forgets its holders', () => {
    const limiter = contended();
    limiter.set('tag:new', { limit: 1 });
    limiter.do(() => remove(limiter.state, 'tag:a', 0));
    limiter.set('tag:a', { limit: 1 });
    expect([limiter.holders('tag:new'), limiter.holders('tag:a')]).toEqual([['waiter'], []]);
  });

  test('a reset notifies the holder, which keeps its other slots', () => {
    const limiter = new Driver({ [A]: 1, [B]: 1 });
    limiter.ask('holder', [A, B]);
    limiter.do(() => reset(limiter.state, A, 0));
    expect([limiter.holders(A), limiter.holders(B)]).toEqual([[], ['holder']]);
    expect(limiter.sync('process:holder').news).toEqual({ holder: { type: 'lost' } });
  });

  test('says when a limit is there already, or is not', () => {
    const { state } = new Driver({ 'global:database': 1 });
    expect(() => save(state, { key: 'global:database', limit: 1, expect: 'absent' }, 0)).toThrow(UsageError);
    expect(() => remove(state, 'global:databse', 0)).toThrow(NotFoundError);
    expect(() => remove(state, 'global:databse', 0)).toThrow('Did you mean "database"?');
  });

  test('spent slots decay up to the time of asking, and held ones never', () => {
    const limiter = new Driver();
    limiter.set(A, { limit: 5, slotDecayPerSecond: 0.5 });
    limiter.ask('spender', [A], { occupy: 3, spend: true });
    limiter.ask('holder', [A]);
    expect([0, 1000, 20_000].map((now) => limitInfo(limiter.state, A, now).activeSlots)).toEqual([4, 3.5, 1]);
  });
});

describe('leases', () => {
  test('a holder that renews keeps its slot for hours, and a dead one loses it within 30 seconds', () => {
    const limiter = new Driver({ [A]: 1 });
    limiter.ask('holder', [A]);
    const { epoch } = limiter.sync('process:holder');
    limiter.ask('waiter', [A], {}, 'flow:waiter');
    for (let renewal = 0; renewal < 3 * 450; renewal++) {
      limiter.pass(LEASE_MS / 3);
      limiter.sync('process:holder');
    }
    expect(limiter.holders(A)).toEqual(['holder']);
    expect(nextAdvanceAt(limiter.state) - limiter.now).toBeLessThan(30_000);
    limiter.pass(nextAdvanceAt(limiter.state) - limiter.now);
    expect(limiter.sync('process:holder', [], true).epoch).not.toBe(epoch);
    limiter.release('holder');
    expect(limiter.holders(A)).toEqual(['waiter']);
  });

  test('a final decision that was missed comes again with the renewal', () => {
    const limiter = new Driver({ [A]: 1 });
    limiter.ask('holder', [A]);
    limiter.ask('waiter', [A]);
    limiter.set(A, { limit: 0 });
    expect(limiter.sync('process:waiter', [], true).news.waiter).toMatchObject({ reason: 'too-many' });
  });

  test('a parked grant lapses unless a process claims it', () => {
    const limiter = new Driver({ 'tag:a': 1 });
    limiter.ask('holder', ['tag:a']);
    for (const id of ['unclaimed', 'claimed']) limiter.ask(id, ['tag:a'], { park: true, flowRunId: 'f' });
    limiter.release('holder');
    limiter.pass(LEASE_MS);
    expect(limiter.decisions.get('unclaimed')).toEqual({ type: 'lost' });
    limiter.pass(LEASE_MS - 1);
    limiter.ask('claimed', ['tag:a']);
    limiter.pass(LEASE_MS - 1);
    expect(limiter.holders('tag:a')).toEqual(['claimed']);
  });

  test('a grant that a releaser offers to relay is given to it, once, and is not signalled', () => {
    const limiter = new Driver({ 'tag:a': 1 });
    limiter.ask('holder', ['tag:a']);
    limiter.ask('next', ['tag:a'], { park: true, flowRunId: 'f' });
    const message = { leaseMs: LEASE_MS, release: ['holder'], relay: ['other', 'f', 'f'] };
    const { relayed } = sync(limiter.state, { session: 'process:holder', ...message }, 0);
    expect(relayed).toEqual([{}, { next: { type: 'granted', at: 0, held: true } }, {}]);
    expect(limiter.state.sessions.get('flow:f')!.record.outbox).toEqual({});
  });

  /** Answers every check that falls due in the next 29 seconds. */
  function check(limiter: Driver, health: FlowHealth): void {
    for (const end = limiter.now + 29_000; limiter.now + 4000 <= end; limiter.pass(1000)) {
      for (const [id] of takeDueChecks(limiter.state, limiter.now)) {
        const began = limiter.now;
        if (health.type === 'silent') limiter.now += 4000;
        limiter.do(() => recordCheck(limiter.state, id, health, began, limiter.now));
      }
    }
  }

  test.each<[FlowHealth, string[]]>([
    [{ type: 'alive' }, ['run']],
    [{ type: 'alive', tickets: ['run'] }, ['run']],
    [{ type: 'alive', tickets: [] }, []],
    [{ type: 'open' }, ['run']],
    [{ type: 'silent' }, []],
    [{ type: 'ended' }, []],
  ])('a flow run that is found %j leaves %j', (health, holders) => {
    const limiter = new Driver({ 'label:a': 1 });
    limiter.ask('run', ['label:a'], {}, 'flow:run');
    check(limiter, health);
    expect(limiter.holders('label:a')).toEqual(holders);
  });
});

test('a missing limit points to one of another kind with its name', () => {
  expect(noSuchLimit('tag:small', ['tag:smell', 'label:small']).message).toBe(
    'There is no concurrency limit on the tag "small". There is a concurrency limit on the label "small".',
  );
});

describe('a run that refuses to wait for its deployment', () => {
  const KEYS = ['deployment:d', 'work-pool:p'] as const;
  const inFullPool = (limit: number) => {
    const limiter = new Driver({ 'deployment:d': limit, 'work-pool:p': 1 });
    limiter.ask('blocker', ['work-pool:p']);
    const ask = (id: string, priority = 0) => limiter.ask(id, [...KEYS], { unlessFull: [KEYS[0]], priority });
    return { limiter, ask };
  };

  test('is refused at once when runs that wait for the pool fill the limit', () => {
    const { limiter, ask } = inFullPool(2);
    expect([ask('a'), ask('b'), ask('c'), ask('urgent', -1)]).toMatchObject([
      { type: 'waiting' },
      { type: 'waiting' },
      { type: 'refused', reason: 'full', key: 'deployment:d', limit: 2 },
      { type: 'refused', reason: 'full' },
    ]);
    expect(ask('b').type).toBe('waiting');
    limiter.release('blocker');
    expect([limiter.holders(KEYS[0]), limiter.waiters(KEYS[0]), ask('d').type]).toEqual([['a'], ['b'], 'refused']);
  });

  test('takes the place of a waiter that has left', () => {
    const { limiter, ask } = inFullPool(1);
    ask('a');
    limiter.release('a');
    expect(ask('b').type).toBe('waiting');
  });

  test('waits when an older history is replayed', () => {
    const { limiter, ask } = inFullPool(1);
    ask('a');
    const request = [{ id: 'b', name: 'b', keys: [...KEYS], occupy: 1, unlessFull: [KEYS[0]] }];
    const patches = { countsWaiters: () => false, grantsAhead: () => false, handsOver: () => false };
    const { news } = sync(limiter.state, { session: 'flow:b', leaseMs: 1000, request }, 0, patches);
    expect(news.b?.type).toBe('waiting');
  });
});
