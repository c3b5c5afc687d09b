import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ticketId } from '../../../src/features/limits/declared.js';
import { reset } from '../../../src/features/limits/machine/manage.js';
import { SlotSession } from '../../../src/features/limits/node/session.js';
import type { SlotClaim } from '../../../src/features/limits/node/ticket.js';
import {
  HANDOVER_MS,
  type SessionId,
  type SlotRequest,
  type SlotUpdates,
} from '../../../src/features/limits/protocol.js';
import { Driver } from './driver.js';

const TAG = 'tag:db';
const ONE_WAY_MS = 10;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);
const travel = () => new Promise((resolve) => setTimeout(resolve, ONE_WAY_MS));

/** Real sessions around the real machine, with messages that take time. */
class Rig {
  readonly limiter: Driver;
  readonly started: string[] = [];
  readonly running = new Set<SlotClaim>();
  mostAtOnce = 0;
  messages = 0;
  private readonly subscribers = new Map<SessionId, (updates: SlotUpdates) => void>();

  constructor(
    limit: number,
    private readonly shape: (name: string) => Partial<SlotRequest> = () => ({ keys: [TAG] }),
  ) {
    this.limiter = Object.assign(new Driver({ [TAG]: limit }), { rollsOver: false });
  }

  openProcess(): SlotSession {
    const deliver = async <T>(apply: () => T): Promise<T> => {
      this.messages++;
      await travel();
      this.limiter.decisions.clear();
      const answer = apply();
      const updates = Object.fromEntries(this.limiter.decisions);
      await travel();
      for (const subscriber of this.subscribers.values()) subscriber(updates);
      return answer;
    };
    return new SlotSession({
      sync: (message) => deliver(() => this.limiter.sync(message.session, message.request, message.recap, message)),
      release: (ids) => deliver(() => this.limiter.release(...ids)),
      subscribe: (id, onUpdates) => {
        this.subscribers.set(id, onUpdates);
        return () => void this.subscribers.delete(id);
      },
    });
  }

  run(session: SlotSession, name: string, ms: number): SlotClaim {
    const ticket = session.ask({ id: name, keys: [], occupy: 1, name, ...this.shape(name) });
    void ticket.outcome.then(() => {
      this.started.push(name);
      this.running.add(ticket);
      this.mostAtOnce = Math.max(this.mostAtOnce, this.running.size);
      setTimeout(() => {
        this.running.delete(ticket);
        void session.release(ticket);
      }, ms);
    });
    return ticket;
  }

  runMany(session: SlotSession, prefix: string, length: number, ms: number): string[] {
    const names = Array.from({ length }, (_, index) => `${prefix}${index}`);
    for (const name of names) this.run(session, name, ms);
    return names;
  }
}

const keyed = (limit: number, total?: number) => (name: string) => ({
  id: ticketId('concurrency:task:t', name),
  key: name[0]!,
  declared: { limit, total, readAt: 0 },
});

test.each([
  ['a tag', undefined],
  ['a declared limit', keyed(2)],
])('under %s, slots pass between the runs of one process with no message for each', async (_, shape) => {
  const rig = new Rig(2, shape);
  const names = rig.runMany(rig.openProcess(), 'a', 400, 1);
  await pass(300);
  expect([rig.started, rig.mostAtOnce, rig.limiter.state.holders.size]).toEqual([names, 2, 0]);
  expect(rig.messages).toBeLessThan(20);
});

test('whatever processes ask, and whenever, the limit holds and they start in their order of arrival', async () => {
  const burst = fc.record({
    process: fc.nat(2),
    length: fc.integer({ min: 1, max: 12 }),
    ms: fc.constantFrom(0, 1, 7, 45),
    afterMs: fc.constantFrom(45, 60, 300),
  });
  const bursts = fc.array(burst, { minLength: 2, maxLength: 8 });
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 4 }), bursts, async (limit, made) => {
    const rig = new Rig(limit);
    const processes = [rig.openProcess(), rig.openProcess(), rig.openProcess()];
    const names: string[] = [];
    for (const [index, { process, length, ms, afterMs }] of made.entries()) {
      names.push(...rig.runMany(processes[process]!, `${index}-`, length, ms));
      await pass(afterMs);
    }
    await pass(10_000);
    expect(rig.mostAtOnce).toBeLessThanOrEqual(limit);
    // With several slots, a grant may still be on its way when the next is used.
    if (limit === 1) expect(rig.started).toEqual(names);
    else expect(rig.started.toSorted()).toEqual(names.toSorted());
    expect([rig.limiter.state.holders.size, rig.limiter.state.waiters.size]).toEqual([0, 0]);
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
});

test('a key that waits for the total ends the handovers of another', async () => {
  const rig = new Rig(0, keyed(2, 2));
  rig.runMany(rig.openProcess(), 'a', 300, 5);
  await pass(100);
  rig.run(rig.openProcess(), 'b', 5);
  await pass(10 * ONE_WAY_MS);
  expect(rig.started).toContain('b');
  expect([rig.started.length < 100, rig.mostAtOnce]).toEqual([true, 2]);
});

test('a lowered limit ends handovers, and none is made on an old answer', async () => {
  const rig = new Rig(4);
  rig.runMany(rig.openProcess(), 'a', 12, HANDOVER_MS + 100);
  await pass(100);
  rig.limiter.set(TAG, { limit: 1 });
  await pass(HANDOVER_MS + 200);
  rig.mostAtOnce = 0;
  await pass(12 * HANDOVER_MS);
  expect([rig.started.length, rig.mostAtOnce]).toEqual([12, 1]);
});

test('a run that takes over a slot that was reset is told', async () => {
  const rig = new Rig(1);
  const session = rig.openProcess();
  const [, , heir] = [rig.run(session, 'first', 100), rig.run(session, 'second', 0), rig.run(session, 'third', 500)];
  await pass(50);
  // Another process's urgent request gets the slot that the reset frees.
  rig.limiter.ask('urgent', [TAG], { priority: -1 });
  rig.limiter.do(() => reset(rig.limiter.state, TAG, 0));
  await pass(200);
  expect([rig.limiter.holders(TAG), heir.isLost]).toEqual([['urgent'], true]);
});
