import {
  concurrencyAsk,
  rateLimitAsk,
  type HeldSlots,
  type LimitNames,
  type SlotAsk,
  type SlotOptions,
} from '../src/limits/slot-options.js';

/** Runs `fn` while holding slots on the named global limits, and frees them however it ends. */
export async function concurrency<T>(
  names: LimitNames,
  fn: (held: HeldSlots) => T,
  options?: SlotOptions,
): Promise<Awaited<T>> {
  return await run(concurrencyAsk(names, fn, options), fn);
}

/** Waits until the named global limits have slots, and spends them. They come back at each limit's rate of decay. */
export async function rateLimit(names: LimitNames, options?: SlotOptions): Promise<void> {
  await run(rateLimitAsk(names, options), () => {});
}

async function run<T>(ask: SlotAsk, fn: (held: HeldSlots) => T): Promise<T> {
  const [{ withSlots }, { sharedBackend }] = await Promise.all([
    import('../src/client/slots/with-slots.js'),
    import('./backend.js'),
  ]);
  return withSlots({ backend: await sharedBackend(), warn: (line) => process.stderr.write(line) }, ask, fn);
}
