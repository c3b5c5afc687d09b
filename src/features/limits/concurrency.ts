import { side } from '../../core/side.js';
import {
  concurrencyAsk,
  type HeldSlots,
  type LimitNames,
  rateLimitAsk,
  type SlotAsk,
  type SlotOptions,
} from './slot-options.js';

declare module '../../core/side.js' {
  interface Side {
    withSlots<T>(ask: SlotAsk, fn: (held: HeldSlots) => T): Promise<Awaited<T>>;
  }
}

/**
 * Runs `fn` while holding slots on the named global limits, and frees them however it ends.
 *
 * @example
 * ```ts
 * import { concurrency } from 'tenuto';
 *
 * const response = await concurrency('connections', ({ signal }) =>
 *   fetch('https://example.com', { signal }),
 * );
 * ```
 */
export async function concurrency<T>(
  names: LimitNames,
  fn: (held: HeldSlots) => T,
  options?: SlotOptions,
): Promise<Awaited<T>> {
  return await side().withSlots(concurrencyAsk(names, fn, options), fn);
}

/**
 * Waits until the named global limits have slots, and spends them. They come back at each limit's rate of decay. Throws
 * a `UsageError` for a limit with no `slotDecayPerSecond`.
 *
 * @example
 * ```ts
 * import { rateLimit } from 'tenuto';
 *
 * await rateLimit('api', { timeoutSeconds: 60 });
 * ```
 */
export async function rateLimit(names: LimitNames, options?: SlotOptions): Promise<void> {
  await side().withSlots(rateLimitAsk(names, options), () => undefined);
}
