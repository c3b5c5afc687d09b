import { UsageError } from '../../util/errors.js';
import { flag, nonNegativeSeconds, wholeNumber } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import { checkedKey } from './checked-key.js';
import type { LimitKey } from './types.js';

/** How `concurrency` and `rateLimit` ask for slots. */
export interface SlotOptions {
  /** How many slots to take on each limit. The default is 1. */
  occupy?: number;
  /** Throw a `NotFoundError` if a limit does not exist, rather than warn and go on. */
  strict?: boolean;
  /** Throw a `SlotTimeoutError` after waiting this long. With 0, take the slots only if they are free. */
  timeoutSeconds?: number;
}

/** What the function given to `concurrency` receives. */
export interface HeldSlots {
  /** Aborts, with a `LeaseLostError`, if the slots are lost before the function ends. */
  signal: AbortSignal;
}

export type LimitNames = string | readonly string[];

export interface SlotAsk {
  keys: LimitKey[];
  occupy: number;
  strict?: boolean;
  spend?: boolean;
  maxWaitMs?: number;
  timeoutSeconds?: number;
}

function checkAsk(owner: string, names: LimitNames, options: SlotOptions = {}): SlotAsk {
  checkOptions(options, { occupy: wholeNumber(1), strict: flag, timeoutSeconds: nonNegativeSeconds }, owner);
  const { occupy = 1, strict, timeoutSeconds } = options;
  const keys = [names].flat().map((name) => checkedKey('global', name));
  return { keys: [...new Set(keys)], occupy, strict, timeoutSeconds };
}

export function concurrencyAsk(names: LimitNames, fn: unknown, options?: SlotOptions): SlotAsk {
  if (typeof fn === 'function') return checkAsk('concurrency', names, options);
  throw new UsageError('concurrency needs the work as a function: concurrency(names, async () => { ... }, options).');
}

export function rateLimitAsk(names: LimitNames, options?: SlotOptions): SlotAsk {
  const ask = checkAsk('rateLimit', names, options);
  // JSON has no Infinity.
  const maxWaitMs = Math.min((ask.timeoutSeconds ?? Infinity) * 1000, Number.MAX_SAFE_INTEGER);
  return { ...ask, spend: true, maxWaitMs };
}
