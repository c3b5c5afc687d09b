import { setTimeout as delay } from 'node:timers/promises';

export const PATIENCE_MS = 100_000;

/**
 * Asks again until `condition` gives something other than `false`, `null` or `undefined`, and returns that.
 * A throw counts as "not yet". For a block of assertions, end it with `return true`, or use `expect.poll`.
 */
export async function eventually<T>(
  condition: () => T | Promise<T>,
  { timeoutMs = PATIENCE_MS } = {},
): Promise<Exclude<T, false | null | undefined>> {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 20; ; pause = Math.min(pause * 1.5, 500)) {
    let cause: unknown;
    try {
      const value = await condition();
      if (value !== false && value != null) return value as Exclude<T, false | null | undefined>;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Never came true: ${String(condition)}`, { cause });
    await delay(pause);
  }
}
