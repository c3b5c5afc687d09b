import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nextAdvanceAt } from '../../../src/features/limits/machine/leases.js';
import { limitInfo } from '../../../src/features/limits/machine/manage.js';
import type { LimitKey } from '../../../src/features/limits/types.js';
import { Driver } from './driver.js';

const A = 'global:a';
const B = 'global:b';
const PATIENT = { spend: true, maxWaitMs: Number.MAX_SAFE_INTEGER };

function rateLimiter(limits: Partial<Record<LimitKey, [burst: number, rate: number]>>): Driver {
  const limiter = new Driver();
  for (const [key, setting] of Object.entries(limits))
    limiter.set(key as LimitKey, { limit: setting![0], slotDecayPerSecond: setting![1] });
  return limiter;
}

/** When the ticket's call goes ahead. */
function passesAt({ decisions }: Driver, id: string): number | undefined {
  const decision = decisions.get(id);
  return decision?.type === 'granted' ? decision.at + (decision.waitMs ?? 0) : undefined;
}

/** Serves the wait queue on timers like a stock server's: of a second at least, and then up to a second late. */
function drain(limiter: Driver, lateMs: number): void {
  while (limiter.state.waiters.size > 0)
    limiter.pass(Math.max(1000, nextAdvanceAt(limiter.state) - limiter.now) + lateMs);
}

test.for([0, 1000])('10 a second with a burst of 1 is 10 a second, on timers that are %d ms late', (lateMs) => {
  const limiter = rateLimiter({ [A]: [1, 10] });
  const ids = Array.from({ length: 100 }, (_, index) => `call-${index}`);
  for (const id of ids) limiter.ask(id, [A], PATIENT, 'flow:run');
  expect(limitInfo(limiter.state, A, 0).activeSlots).toBe(1);
  drain(limiter, lateMs);
  ids.forEach((id, index) => expect(passesAt(limiter, id)! - index * 100).toBeOneOf([0, 1]));
});

test('no grant is due after its timeout, and a request that cannot wait for one gets none ahead', () => {
  const limiter = rateLimiter({ [A]: [1, 10] });
  limiter.ask('first', [A], PATIENT);
  expect(limiter.ask('in-time', [A], { spend: true, maxWaitMs: 100 })).toMatchObject({ waitMs: 100 });
  for (const maxWaitMs of [199, 0, undefined]) {
    expect(limiter.ask(`late-${maxWaitMs}`, [A], { spend: true, maxWaitMs }).type).toBe('waiting');
    limiter.release(`late-${maxWaitMs}`);
  }
});

test('waiting for one limit does not close another to the rest', () => {
  const limiter = rateLimiter({ [A]: [1, 1], [B]: [2, 100] });
  for (const id of ['first', 'second']) limiter.ask(id, [A, B], PATIENT);
  limiter.ask('other', [B], PATIENT);
  expect(passesAt(limiter, 'other')).toBe(0);
});

test('in no span of time do more calls pass a limit than its burst and rate allow', () => {
  const setting = fc.tuple(fc.integer({ min: 2, max: 30 }), fc.constantFrom(0.5, 3, 10, 200));
  const call = fc.record({
    keys: fc.subarray<LimitKey>([A, B], { minLength: 1 }),
    occupy: fc.constantFrom(1, 2),
    afterMs: fc.constantFrom(0, 0, 0, 7, 300),
  });
  const calls = fc.array(call, { minLength: 20, maxLength: 50 });
  const property = fc.property(setting, setting, calls, (a, b, made) => {
    const limiter = rateLimiter({ [A]: a, [B]: b });
    made.forEach(({ keys, occupy, afterMs }, index) => {
      limiter.pass(afterMs);
      limiter.ask(String(index), keys, { ...PATIENT, occupy }, 'flow:run');
    });
    drain(limiter, 0);
    const passed = made.map((each, index) => ({ ...each, at: passesAt(limiter, String(index))! }));
    for (const [key, [burst, rate]] of [[A, a] as const, [B, b] as const]) {
      const own = passed.filter(({ keys }) => keys.includes(key)).sort((x, y) => x.at - y.at);
      let excess = -Infinity;
      own.forEach((first, start) => {
        let slots = 0;
        for (const { at, occupy } of own.slice(start)) {
          slots += occupy;
          // Waits are rounded up to a millisecond.
          excess = Math.max(excess, slots - burst - (rate * (at - first.at + 1)) / 1000);
        }
      });
      expect(excess).toBeLessThan(1e-6);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
