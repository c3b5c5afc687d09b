import { availableParallelism, loadavg } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';

/** For what takes many steps, or must first wait out a lease or a retry's delay. */
export const LONG_PATIENCE_MS = 100_000;
export const PATIENT = { timeoutMs: LONG_PATIENCE_MS };

/** 30 s, and more in step with the load when processes queue for the CPU. */
export const patienceMs = (): number =>
  Math.min(LONG_PATIENCE_MS, 30_000 * Math.max(1, loadavg()[0]! / availableParallelism()));

/** Of workers that ended when no test expected it. The next wait that is not over fails with one. */
export const unexpectedExits = new Set<Error>();

/** Other `TypeError`s are often a "not yet": a property of something still missing, or a refused `fetch`. */
const isMistakeInCode = (error: unknown): boolean =>
  error instanceof ReferenceError ||
  (error instanceof TypeError && /is not a (function|constructor)$/.test(error.message));

/**
 * Asks again until `condition` gives something other than `false`, `null` or `undefined`, and returns that.
 * A throw counts as "not yet", unless waiting cannot mend it. For a block of assertions, end it with `return true`.
 */
export async function eventually<T>(
  condition: () => T | Promise<T>,
  { timeoutMs }: { timeoutMs?: number } = {},
): Promise<Exclude<T, false | null | undefined>> {
  const start = Date.now();
  for (let pause = 20; ; pause = Math.min(pause * 1.5, 500)) {
    let cause: unknown;
    try {
      const value = await condition();
      if (value !== false && value != null) return value as Exclude<T, false | null | undefined>;
    } catch (error) {
      if (isMistakeInCode(error)) throw error;
      cause = error;
    }
    const [exit] = unexpectedExits;
    if (exit) {
      unexpectedExits.delete(exit);
      throw exit;
    }
    const isLate = Date.now() - start > (timeoutMs ?? patienceMs());
    if (isLate) throw new Error(`Never came true: ${String(condition)}`, { cause });
    await delay(pause);
  }
}
