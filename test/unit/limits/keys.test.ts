import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { declaredAsk } from '../../../src/features/limits/declared-ask.js';
import { type DeclaredNumbers, parseTicketId, ticketId } from '../../../src/features/limits/declared.js';
import { fillKeyTemplate } from '../../../src/features/limits/key-template.js';
import { nextAdvanceAt, recordCheck, takeDueChecks } from '../../../src/features/limits/machine/leases.js';
import { declaredLimitInfo } from '../../../src/features/limits/machine/manage.js';
import { limiterSnapshot, resumeLimiter } from '../../../src/features/limits/machine/snapshot.js';
import type { SessionId, SlotRequest } from '../../../src/features/limits/protocol.js';
import { Driver, LEASE_MS } from './driver.js';

const LIMITER = 'concurrency:task:sync';
const OPTIONS = { seed: 17, numRuns: 80 };
const idOf = (name: string): string => ticketId(LIMITER, name);

/** A declared limit's limiter. Tickets go by their names. */
class Keyed extends Driver {
  constructor(public numbers: DeclaredNumbers) {
    super();
  }

  take(name: string, key: string, more: Partial<SlotRequest> = {}, session: SessionId = 'process:one') {
    const declared = { ...this.numbers, readAt: this.now };
    return this.ask(idOf(name), [], { name, key, declared, ...more }, session);
  }

  free = (name: string) => this.release(idOf(name));
  decisionOn = (name: string) => this.decisions.get(idOf(name))!;
  info = (key?: string) => declaredLimitInfo(this.state, { key, now: this.now })!;
  running = () => [...this.state.holders.values()].map(({ name }) => name);
}

interface Asker {
  name: string;
  key: string;
  session: SessionId;
  holds: boolean;
  /** The keys that have been served while this one was first of its key, with room there. */
  passedBy: string[];
}

const session = fc.constantFrom<SessionId>('process:1', 'process:2');
const key = fc.constantFrom('a', 'b', '__proto__', 'c');
const numbers = fc.record({ limit: fc.integer({ min: 1, max: 3 }), total: fc.constantFrom(undefined, 1, 2, 4) });
const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ do: fc.constant('ask'), session, key }) },
  { weight: 4, arbitrary: fc.record({ do: fc.constant('release'), which: fc.nat() }) },
  fc.record({ do: fc.constant('ask again'), which: fc.nat() }),
  fc.record({ do: fc.constant('pass'), ms: fc.constantFrom(1, 8000, LEASE_MS) }),
  fc.record({ do: fc.constant('change'), numbers }),
);

test('keys and the total hold, each key keeps its order, keys take turns, and idle ones are forgotten', () => {
  const steps = fc.array(step, { maxLength: 60, size: 'max' });
  const property = fc.property(numbers, steps, fc.boolean(), (first, taken, rollsOver) => {
    const limiter = Object.assign(new Keyed(first), { rollsOver });
    const renewedAt = new Map<SessionId, number>();
    let askers: Asker[] = [];
    let inForce = first;
    let count = 0;
    const holding = (of?: string) => askers.filter((each) => each.holds && (of ?? each.key) === each.key).length;
    const heads = () => askers.filter((each) => each === askers.find((o) => !o.holds && o.key === each.key));
    const ask = (asker: Asker) => {
      renewedAt.set(asker.session, limiter.now);
      inForce = limiter.numbers as typeof first;
      limiter.take(asker.name, asker.key, {}, asker.session);
    };
    const release = (name: string) => {
      const gone = askers.find((each) => each.name === name);
      askers = askers.filter((each) => each !== gone);
      // Freeing a slot ends a key's turn too.
      if (gone?.holds) for (const each of askers) if (each.key === gone.key) each.passedBy = [];
      limiter.free(name);
    };

    function check(): void {
      const { limit, total = Infinity } = inForce;
      for (const name of limiter.running()) {
        const asker = askers.find((each) => each.name === name)!;
        if (asker.holds) continue;
        expect(limiter.decisionOn(name).type).toBe('granted');
        expect(heads(), 'in order within its key').toContain(asker);
        for (const other of heads().filter((each) => each !== asker && holding(each.key) < limit)) {
          expect(other.passedBy, 'no key is served twice while another waits its turn').not.toContain(asker.key);
          other.passedBy.push(asker.key);
        }
        asker.holds = true;
        expect(holding(asker.key)).toBeLessThanOrEqual(limit);
        expect(holding()).toBeLessThanOrEqual(total);
      }
      expect(holding()).toBe(limiter.running().length);
      for (const head of heads()) expect(holding(head.key) >= limit || holding() >= total, 'no idle slot').toBe(true);
      expect([...limiter.state.byKey.queues.keys()].sort()).toEqual([...new Set(askers.map((a) => a.key))].sort());
      for (const shown of count > 0 ? limiter.info().keys : []) {
        const waiting = askers.filter((each) => each.key === shown.key && !each.holds);
        expect(shown.waiters.map(({ name }) => name)).toEqual(waiting.map(({ name }) => name));
        expect(shown.activeSlots).toBe(holding(shown.key));
      }
    }

    for (const next of taken) {
      if (next.do === 'ask') {
        askers.push({ ...next, name: `t${count}`, holds: false, passedBy: [] });
        count++;
        ask(askers.at(-1)!);
      } else if (next.do === 'ask again' && askers.length > 0) {
        ask(askers[next.which % askers.length]!);
      } else if (next.do === 'release' && count > 0) {
        release(`t${next.which % count}`);
      } else if (next.do === 'change') {
        limiter.numbers = next.numbers;
      } else if (next.do === 'pass') {
        limiter.pass(next.ms);
        const live = askers.filter((each) => limiter.now < renewedAt.get(each.session)! + LEASE_MS);
        if (live.length < askers.length) for (const each of live) each.passedBy = [];
        askers = live;
      }
      check();
    }
    while (askers.length > 0) {
      release(askers.find(({ holds }) => holds)!.name);
      check();
    }
    expect(nextAdvanceAt(limiter.state)).toBe(Infinity);
  });
  fc.assert(property, OPTIONS);
});

test('no period has more starts of a key than its rate limit, however late runs start, and none waits needlessly', () => {
  const call = fc.record({ key, afterMs: fc.constantFrom(0, 0, 0, 40, 900), lateMs: fc.constantFrom(0, 0, 30, 2000) });
  const rate = fc.record({ limit: fc.integer({ min: 1, max: 4 }), perSeconds: fc.constantFrom(0.1, 1, 7) });
  const calls = fc.array(call, { minLength: 5, maxLength: 30 });
  const property = fc.property(rate, calls, fc.boolean(), ({ limit, perSeconds }, made, rollsOver) => {
    const limiter = Object.assign(new Keyed({ limit, perSeconds }), { rollsOver });
    let arrival = 0;
    const runs = made.map((each, index) => {
      arrival += each.afterMs;
      return { ...each, name: `t${index}`, arrival, hasAsked: false, usableAt: Infinity, startedAt: Infinity };
    });
    const nextOf = (run: (typeof runs)[number]) =>
      !run.hasAsked ? run.arrival : run.startedAt === Infinity ? run.usableAt + run.lateMs : Infinity;
    for (;;) {
      const at = Math.min(nextAdvanceAt(limiter.state), ...runs.map(nextOf));
      if (at === Infinity) break;
      limiter.pass(at - limiter.now);
      const run = runs.find((each) => nextOf(each) === at);
      if (run?.hasAsked) {
        run.startedAt = at;
        limiter.free(run.name);
      } else if (run) {
        run.hasAsked = true;
        limiter.take(run.name, run.key, {}, 'flow:run');
      }
      for (const each of runs.filter(({ hasAsked }) => hasAsked)) {
        const decision = limiter.decisionOn(each.name);
        if (decision.type === 'granted') each.usableAt = decision.at + (decision.waitMs ?? 0);
      }
    }
    for (const each of new Set(runs.map((run) => run.key))) {
      const own = runs.filter((run) => run.key === each);
      const starts = own.map(({ startedAt }) => startedAt).sort((a, b) => a - b);
      own.forEach((run, index) => {
        const roomAt = (starts[index - limit] ?? -Infinity) + perSeconds * 1000;
        expect(starts[index]).toBeGreaterThanOrEqual(roomAt);
        expect(run.usableAt).toBe(Math.max(run.arrival, roomAt));
      });
    }
    expect(limiter.state.byKey.queues.size).toBe(0);
  });
  fc.assert(property, OPTIONS);
});

test("one key's many runs do not delay another's one", () => {
  const limiter = new Keyed({ limit: 5, total: 1 });
  for (let index = 0; index < 50; index++) limiter.take(`many-${index}`, 'many');
  limiter.take('one', 'other');
  limiter.free('many-0');
  expect(limiter.running()).toEqual(['one']);
});

describe('a singleton', () => {
  test('refuses a newcomer of a key that is taken, or spoken for', () => {
    const limiter = new Keyed({ limit: 1, total: 1 });
    const types = ['a', 'a', 'b', 'b'].map(
      (of, index) => limiter.take(`t${index}`, of, { whenFull: 'cancel-new' }).type,
    );
    expect(types).toEqual(['granted', 'refused', 'waiting', 'refused']);
  });

  test('tells older runs to end, and serves the newest once the holder has', () => {
    const limiter = new Keyed({ limit: 1 });
    const take = (name: string, more = {}) =>
      limiter.take(name, 'a', { whenFull: 'cancel-old', ...more }, `flow:${name}`);
    for (const name of ['old', 'middle', 'new']) take(name);
    expect(['old', 'middle'].map(limiter.decisionOn)).toMatchObject([{ reason: 'replaced' }, { reason: 'replaced' }]);
    expect([take('old'), take('returning', { since: 1e9 }).type]).toMatchObject([{ reason: 'replaced' }, 'waiting']);
    expect([limiter.running(), limiter.decisionOn('new').type]).toEqual([['old'], 'waiting']);
    limiter.free('old');
    expect(limiter.running()).toEqual(['new']);
  });
});

test.each([
  [{ limit: 1 }, 'a'],
  [{ limit: 1, total: 1 }, 'b'],
])('under %j, a holder that waits for the key %s further in is refused', (given, inner) => {
  const limiter = new Keyed(given);
  limiter.take('outer', 'a');
  expect(limiter.take('inner', inner, { inside: [idOf('outer')] })).toMatchObject({ reason: 'deadlock' });
});

test('a kept slot that its flow run does not know of comes back, however busy that run is', () => {
  const limiter = Object.assign(new Keyed({ limit: 1 }), { rollsOver: false });
  const keep = (name: string) => {
    limiter.take(name, name, { flowRunId: 'busy' });
    limiter.sync('process:one', [], false, { keep: [idOf(name)] });
  };
  keep('unreported');
  keep('known');
  while (limiter.now < LEASE_MS / 2) {
    const began = limiter.now;
    const due = takeDueChecks(limiter.state, began);
    limiter.pass(1000);
    limiter.sync('flow:busy');
    if (due.length === 0) continue;
    keep('during the check');
    recordCheck(limiter.state, 'flow:busy', { type: 'alive', tickets: [idOf('known')] }, began, limiter.now);
  }
  expect(limiter.running()).toEqual(['known', 'during the check']);
});

describe('after a holder is lost, of 1,000 waiting flow runs', () => {
  /** How many are queried in each round of checks. */
  function queried(isDead: (index: number) => boolean): number[] {
    const limiter = Object.assign(new Keyed({ limit: 1 }), { rollsOver: false });
    for (let index = 0; index <= 1000; index++) limiter.take(`t${index}`, 'a', {}, `flow:${index}`);
    limiter.pass(LEASE_MS);
    recordCheck(limiter.state, 'flow:0', { type: 'silent' }, limiter.now, limiter.now);
    const rounds: number[] = [];
    while (rounds.length < 10) {
      const due = takeDueChecks(limiter.state, limiter.now);
      for (const [id, { flowRunId, needsWorker }] of due) {
        const answer = isDead(Number(flowRunId)) ? 'silent' : 'alive';
        recordCheck(limiter.state, id, { type: needsWorker ? answer : 'open' }, limiter.now, limiter.now);
      }
      rounds.push(due.filter(([, { needsWorker }]) => needsWorker).length);
      limiter.now += LEASE_MS / 3;
    }
    return rounds.filter((count) => count > 0);
  }

  test('few are queried if most answer', () => {
    expect(queried((index) => index % 100 === 50)).toEqual([200, 4]);
  });

  test('all are queried, a share at a time, if none does', () => {
    expect(queried(() => true)).toEqual([200, 200, 200, 200, 200]);
  });
});

test("a rate limit's keys and starts count toward its size until they expire", () => {
  const limiter = new Keyed({ limit: 100, perSeconds: 1 });
  for (let index = 0; index < 40; index++) {
    limiter.take('run', `key-${index % 2}`);
    limiter.free('run');
  }
  expect(limiter.state.size).toBe(4);
  limiter.rollsOver = false;
  limiter.pass(1000);
  expect(limiter.state.size).toBe(0);
});

test('numbers that were read earlier do not undo later ones', () => {
  const limiter = new Keyed({ limit: 1 });
  limiter.pass(10);
  limiter.take('new', 'a');
  expect(limiter.take('old', 'a', { declared: { limit: 5, readAt: 9 } }).type).toBe('waiting');
});

test('a restored limiter counts former holders and recent starts', () => {
  for (const given of [{ limit: 1 }, { limit: 1, perSeconds: 60 }]) {
    const limiter = new Keyed(given);
    limiter.take('first', 'a');
    if (given.perSeconds) limiter.free('first');
    limiter.state = limiterSnapshot(limiter.state);
    resumeLimiter(limiter.state, 0);
    expect([limiter.take('second', 'a').type, limiter.take('third', 'b').type]).toEqual(['waiting', 'granted']);
  }
});

describe('a key', () => {
  const ask = (keyFn: () => unknown) =>
    declaredAsk({ option: 'concurrency', owner: 'task', name: 'sync' }, { limit: 1, key: keyFn }, {}, 0);

  test('of any length stays apart from others', () => {
    const [first, second] = ['1', '2'].map((end) => ask(() => 'é'.repeat(100_000) + end).key);
    expect([first === second, Buffer.byteLength(first!) <= 200]).toEqual([false, true]);
  });

  test.each([
    [() => 7, 'a value of type number'],
    [() => undefined, 'undefined'],
    [() => '', 'an empty string'],
    [() => Promise.reject(new Error('late')), 'a promise'],
  ])('must be text: %s', (keyFn, found) => {
    expect(() => ask(keyFn)).toThrow(`on the task "sync" must be text that is not empty, and it was ${found}.`);
  });

  test('from a template is whole, and names what is missing', () => {
    const long = 'x'.repeat(500);
    expect(fillKeyTemplate('{user.org}/{n}', { user: { org: long }, n: 0 })).toBe(`${long}/0`);
    expect(() => fillKeyTemplate('{user.org}', { user: {} })).toThrow('uses {user.org}, which is undefined');
    expect(() => fillKeyTemplate('{tenant}', { user: {} })).toThrow('uses {tenant}, but this run has: user');
  });

  test("a ticket's id names its limiter, whatever text both hold", () => {
    const property = fc.property(fc.string(), fc.string(), (name, own) => {
      const limiter = `rateLimit:flow:${name}` as const;
      expect(parseTicketId(ticketId(limiter, own))).toEqual({ limiter, own });
    });
    fc.assert(property, OPTIONS);
  });
});
