import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { keepLimiterServed } from '../../../src/features/limits/node/keep-served.js';
import { leaseMs } from '../../../src/features/limits/node/lease.js';
import { SlotSession } from '../../../src/features/limits/node/session.js';
import type {
  SlotDecision,
  SlotRequest,
  SlotUpdates,
  Sync,
  SyncAnswer,
} from '../../../src/features/limits/protocol.js';
import { closeServices } from '../../../src/platform/backend-service.js';
import type { Backend } from '../../../src/platform/backend.js';

const GRANTED: SlotDecision = { type: 'granted', at: 1, held: true };
const WAITING: SlotDecision = { type: 'waiting', since: 7 };

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const advance = (ms = 1) => vi.advanceTimersByTimeAsync(ms);
const request = (id: string): SlotRequest => ({ id, keys: ['global:db'], occupy: 1, name: id });

/** A session whose messages the test answers by hand. */
function openSession() {
  const syncs: { message: Sync; resolve(answer: SyncAnswer): void; reject(error: Error): void }[] = [];
  const releases: string[][] = [];
  const subscribers = new Set<(updates: SlotUpdates | undefined) => void>();
  const session = new SlotSession({
    sync: (message) => new Promise((resolve, reject) => void syncs.push({ message, resolve, reject })),
    release: async (ids) => void releases.push(ids),
    subscribe(_, onUpdates) {
      subscribers.add(onUpdates);
      return () => void subscribers.delete(onUpdates);
    },
  });
  async function answer(news: SlotUpdates | Error, more: Partial<SyncAnswer> = {}): Promise<Sync> {
    await advance();
    const { message, resolve, reject } = syncs.shift()!;
    if (news instanceof Error) reject(news);
    else resolve({ epoch: 'first', news, ...more });
    await advance();
    return message;
  }
  async function push(updates: SlotUpdates | undefined): Promise<void> {
    for (const subscriber of subscribers) subscriber(updates);
    await advance();
  }
  return { session, syncs, releases, subscribers, answer, push };
}

async function withHolderAndWaiter() {
  const opened = openSession();
  const holder = opened.session.ask(request('holder'));
  const waiter = opened.session.ask(request('waiter'));
  await opened.answer({ holder: GRANTED, waiter: WAITING });
  return { ...opened, holder, waiter };
}

test('one message is in flight, and the next carries all that was asked meanwhile', async () => {
  const { session, syncs, answer } = openSession();
  session.ask(request('a'));
  await advance();
  session.ask(request('b'));
  session.ask(request('c'));
  await advance();
  expect(syncs).toHaveLength(1);
  expect((await answer({ a: GRANTED })).request).toEqual([request('a')]);
  expect((await answer({ b: GRANTED, c: GRANTED })).request).toEqual([request('b'), request('c')]);
});

test.each([
  [{}, true],
  [new Error('unreachable'), false],
])('a slot is known to be kept only if the limiter answers: %s', async (news, isKept) => {
  const { session, holder, answer } = await withHolderAndWaiter();
  const keeping = session.keep(holder);
  await answer(news);
  expect(await keeping).toBe(isKept);
});

test('it polls only while a ticket waits, and is idle once all are released', async () => {
  const { session, holder, waiter, subscribers, push, releases, syncs } = await withHolderAndWaiter();
  expect([waiter.phase, subscribers.size]).toEqual(['waiting', 1]);
  await push({ waiter: GRANTED });
  expect([await waiter.outcome, subscribers.size]).toEqual([GRANTED, 0]);
  await Promise.all([session.release(holder), session.release(waiter), advance()]);
  expect([releases, syncs, vi.getTimerCount()]).toEqual([[['holder', 'waiter']], [], 0]);
});

test('an answer that a grant has overtaken does not undo it', async () => {
  const { session, waiter, push, answer } = await withHolderAndWaiter();
  session.park(waiter);
  await advance();
  await push({ waiter: GRANTED });
  await answer({ waiter: WAITING });
  expect([waiter.phase, await waiter.outcome]).toEqual(['held', GRANTED]);
});

test('a parked ticket passes to its flow run, and is not released', async () => {
  const { session, waiter, answer, releases, syncs } = await withHolderAndWaiter();
  session.park(waiter);
  expect((await answer({ waiter: WAITING })).request).toMatchObject([{ id: 'waiter', park: true }]);
  expect(await waiter.outcome).toEqual({ type: 'parked' });
  await Promise.all([session.release(waiter), advance()]);
  expect([releases, syncs]).toEqual([[], []]);
});

test('updates that cannot be read are fetched', async () => {
  const { waiter, push, answer } = await withHolderAndWaiter();
  await push(undefined);
  expect((await answer({ waiter: GRANTED })).recap).toBe(true);
  expect(waiter.phase).toBe('held');
});

test('in a new epoch a holder has lost its slots, and a waiter asks again with its place', async () => {
  const { holder, answer } = await withHolderAndWaiter();
  await advance(leaseMs() / 3);
  await answer({}, { epoch: 'second' });
  expect(holder.lost.reason).toMatchObject({ name: 'LeaseLostError' });
  expect(await answer({})).toMatchObject({
    release: ['waiter'],
    request: [{ name: 'waiter', since: 7, id: expect.not.stringMatching('waiter') }],
  });
});

test('a holder that the limiter still knows keeps its slots in a new epoch, as after a replay', async () => {
  const { session, answer, syncs } = openSession();
  const [kept, gone] = [session.ask(request('kept')), session.ask(request('gone'))];
  await answer({ kept: GRANTED, gone: GRANTED });
  session.ask(request('next'));
  await answer({ next: GRANTED }, { epoch: 'second' });
  expect(kept.lost.aborted).toBe(false);
  expect((await answer({ kept: GRANTED, next: GRANTED }, { epoch: 'second' })).recap).toBe(true);
  expect([kept.lost.aborted, gone.lost.aborted, syncs]).toEqual([false, true, []]);
});

test('a holder keeps its slots while the lease is renewed, and no longer', async () => {
  const { holder, answer } = await withHolderAndWaiter();
  for (let renewal = 0; renewal < 4; renewal++) {
    await advance(leaseMs() / 3);
    await answer({});
  }
  expect(holder.lost.aborted).toBe(false);
  await advance(leaseMs());
  expect(holder.lost.aborted).toBe(true);
});

test('a grant that took longer than a lease is asked for again', async () => {
  const { session, answer } = openSession();
  const ticket = session.ask(request('a'));
  await advance(leaseMs() + 10);
  await answer({ a: GRANTED });
  expect(ticket.phase).toBe('asking');
  expect((await answer({ a: GRANTED })).request).toEqual([request('a')]);
  expect(ticket.phase).toBe('held');
});

test('a failed message fails a new request, and its releases go with the next renewal', async () => {
  const { session, holder, answer } = await withHolderAndWaiter();
  void session.release(holder);
  const ticket = session.ask(request('new'));
  await answer(new Error('down'));
  await expect(ticket.outcome).rejects.toThrow('down');
  await advance(leaseMs() / 3);
  expect((await answer({})).release).toEqual(['holder', 'new']);
});

test('a claim is sent only if it is held for long, and is lost if the limiter disagrees', async () => {
  const { session, answer } = openSession();
  const short = session.claim(request('short'), 1);
  const long = session.claim(request('long'), 1);
  void session.release(short);
  await advance(500);
  expect((await answer({ long: WAITING })).request).toEqual([request('long')]);
  expect([short.lost.aborted, long.lost.aborted]).toEqual([false, true]);
});

test("a release can bring back the grants for the ticket's flow run", async () => {
  const { session, answer } = openSession();
  const ticket = session.claim({ ...request('a'), flowRunId: 'run' }, 1);
  void session.release(ticket, { relay: true });
  expect((await answer({}, { relayed: [{ next: GRANTED }] })).relay).toEqual(['run']);
  expect(ticket.relayed).toEqual({ next: GRANTED });
});

test('close releases every ticket, tells their owners, and leaves no timer or poll', async () => {
  const { session, holder, waiter, releases, subscribers } = await withHolderAndWaiter();
  session.claim(request('claimed'), 1);
  await Promise.all([session.close(), advance()]);
  expect(releases).toEqual([['holder', 'waiter', 'claimed']]);
  expect([holder.lost.aborted, subscribers.size, vi.getTimerCount()]).toEqual([true, 0, 0]);
  await expect(waiter.outcome).rejects.toThrow('connection was closed');
});

test('close does not hang on a limiter that never answers', async () => {
  const { session } = openSession();
  session.ask(request('a'));
  await advance();
  await Promise.all([session.close(), advance(5000)]);
  expect(vi.getTimerCount()).toBe(0);
});

test('the limiter is kept served until the latest deadline, or until the backend closes', async () => {
  let holds = 0;
  async function withSystemWorker(work: () => Promise<unknown>): Promise<void> {
    holds += 1;
    await work();
    holds -= 1;
  }
  const backend = { withSystemWorker } as Backend;
  for (const ms of [100, 300, 200]) keepLimiterServed(backend, ms);
  await advance(299);
  expect(holds).toBe(1);
  await advance(1);
  expect(holds).toBe(0);
  keepLimiterServed(backend, 100);
  expect(holds).toBe(1);
  await closeServices(backend);
  await advance(0);
  expect([holds, vi.getTimerCount()]).toEqual([0, 0]);
});
