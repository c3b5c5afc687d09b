import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nextAdvanceAt } from '../../../src/features/limits/machine/leases.js';
import type { SessionId } from '../../../src/features/limits/protocol.js';
import type { LimitKey } from '../../../src/features/limits/types.js';
import { Driver, LEASE_MS } from './driver.js';

const KEYS: LimitKey[] = ['global:a', 'global:b', 'global:c'];
const SESSIONS: SessionId[] = ['process:1', 'process:2', 'process:3'];
const OPTIONS = { seed: 5, numRuns: 250 };

interface Asker {
  id: string;
  session: SessionId;
  keys: LimitKey[];
  occupy: number;
  holds: boolean;
}

/** What the clients believe, from the decisions that they received and their own record of their leases. */
class Clients {
  askers: Asker[] = [];
  readonly renewedAt = new Map<SessionId, number>();

  constructor(
    readonly limiter: Driver,
    readonly sizes: Map<LimitKey, number>,
  ) {}

  used = (key: LimitKey) =>
    this.askers.reduce((sum, { holds, keys, occupy }) => sum + (holds && keys.includes(key) ? occupy : 0), 0);

  applyDecisionsAndCheck(): void {
    const { limiter } = this;
    this.askers = this.askers.filter(({ session }) => limiter.now < this.renewedAt.get(session)! + LEASE_MS);
    for (const asker of this.askers.filter(({ holds }) => !holds)) {
      const { type } = limiter.decisions.get(asker.id)!;
      const tooMany = asker.keys.some((key) => asker.occupy > this.sizes.get(key)!);
      expect(type === 'refused', 'refused exactly when it could never fit').toBe(tooMany);
      if (type === 'refused') this.askers.splice(this.askers.indexOf(asker), 1);
      if (type !== 'granted') continue;
      asker.holds = true;
      for (const key of asker.keys)
        expect(this.used(key), 'within the limit').toBeLessThanOrEqual(this.sizes.get(key)!);
      const passed = this.askers.slice(0, this.askers.indexOf(asker)).filter(({ holds }) => !holds);
      const passedOnOneLimit = passed.filter(({ keys }) => keys.length === 1 && asker.keys.includes(keys[0]!));
      expect(passedOnOneLimit, 'in order of arrival').toEqual([]);
    }
    const head = this.askers.find(({ holds }) => !holds);
    const isFull = (key: LimitKey) => this.used(key) + head!.occupy > this.sizes.get(key)!;
    if (head) expect(head.keys.some(isFull), 'the first waiter waits only for want of room').toBe(true);
    for (const key of KEYS) {
      const names = (holds: boolean) =>
        this.askers.filter((asker) => asker.holds === holds && asker.keys.includes(key)).map(({ id }) => id);
      expect(limiter.holders(key).sort()).toEqual(names(true).sort());
      expect(limiter.waiters(key)).toEqual(names(false));
    }
  }
}

const session = fc.constantFrom(...SESSIONS);
const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({
      do: fc.constant('ask'),
      session,
      keys: fc.shuffledSubarray(KEYS, { minLength: 1 }),
      occupy: fc.constantFrom(1, 1, 1, 2, 3),
    }),
  },
  { weight: 3, arbitrary: fc.record({ do: fc.constant('release'), which: fc.nat() }) },
  fc.record({ do: fc.constant('ask again'), which: fc.nat() }),
  fc.record({ do: fc.constant('renew'), session }),
  fc.record({ do: fc.constant('pass'), ms: fc.constantFrom(1, 8000, 16_000, LEASE_MS - 1, LEASE_MS) }),
  fc.record({ do: fc.constant('resize'), key: fc.constantFrom(...KEYS), limit: fc.nat(4) }),
);

test('whatever happens, limits hold, waiters keep their order, and everyone is served in the end', () => {
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), fc.boolean(), (steps, rollsOver) => {
    const sizes = new Map(KEYS.map((key, index) => [key, index + 2]));
    const limiter = new Driver(Object.fromEntries(sizes));
    limiter.rollsOver = rollsOver;
    const clients = new Clients(limiter, sizes);
    let asked = 0;
    const ask = ({ id, keys, occupy, session }: Asker) => {
      clients.renewedAt.set(session, limiter.now);
      limiter.ask(id, keys, { occupy }, session);
    };
    const release = (id: string) => {
      clients.askers = clients.askers.filter((asker) => asker.id !== id);
      limiter.release(id);
    };

    for (const next of steps) {
      if (next.do === 'ask') {
        clients.askers.push({ ...next, id: `t${asked}`, holds: false });
        asked++;
        ask(clients.askers.at(-1)!);
      } else if (next.do === 'ask again' && clients.askers.length > 0) {
        ask(clients.askers[next.which % clients.askers.length]!);
      } else if (next.do === 'release') {
        // Any ticket at all: also one that has lapsed, or was released before.
        release(`t${next.which % (asked + 1)}`);
      } else if (next.do === 'renew') {
        clients.renewedAt.set(next.session, limiter.now);
        limiter.sync(next.session, [], true);
      } else if (next.do === 'pass') {
        limiter.pass(next.ms);
      } else if (next.do === 'resize') {
        sizes.set(next.key, next.limit);
        limiter.set(next.key, { limit: next.limit });
      }
      clients.applyDecisionsAndCheck();
    }

    while (clients.askers.length > 0) {
      const holder = clients.askers.find(({ holds }) => holds);
      expect(holder, 'no deadlock').toBeDefined();
      release(holder!.id);
      clients.applyDecisionsAndCheck();
    }
    expect(nextAdvanceAt(limiter.state)).toBe(Infinity);
  });
  fc.assert(property, OPTIONS);
});

test('a rate limit lets through its burst and its rate, no more and no less', () => {
  const requests = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 30 });
  const property = fc.property(
    fc.integer({ min: 3, max: 6 }),
    fc.constantFrom(7, 33.3, 1000),
    requests,
    (limit, rate, sizes) => {
      const limiter = new Driver();
      limiter.set('global:r', { limit, slotDecayPerSecond: rate });
      sizes.forEach((occupy, index) => limiter.ask(`t${index}`, ['global:r'], { occupy, spend: true }));
      while (limiter.state.waiters.size > 0) limiter.pass(nextAdvanceAt(limiter.state) - limiter.now);

      let spent = 0;
      sizes.forEach((occupy, index) => {
        spent += occupy;
        const earliest = (Math.max(0, spent - limit) / rate) * 1000;
        const { at } = limiter.decisions.get(`t${index}`) as { at: number };
        expect(at).toBeGreaterThanOrEqual(earliest - 1e-6);
        // Each wait is rounded up to a millisecond.
        expect(at).toBeLessThanOrEqual(earliest + index + 1);
      });
    },
  );
  fc.assert(property, OPTIONS);
});
