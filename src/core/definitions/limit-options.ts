import { UsageError } from '../../util/errors.js';
import { callable, type Check, oneOf, positiveSeconds, safeWholeNumber } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';

export const WHEN_FULL = ['enqueue', 'cancel-new', 'cancel-old'] as const;

/** What becomes of a new flow run whose key is full: it waits, is cancelled, or cancels the oldest run and waits for its end. */
export type WhenFull = (typeof WHEN_FULL)[number];

/** How many runs may be under way at once. `Event` is `{ args }` for a task, and `{ parameters }` for a flow. */
export interface ConcurrencyOptions<Event> {
  /** For each key. */
  limit: number;
  /** Gives the run's key: any text that is not empty. Default: all runs share one key. */
  key?(event: Event): string;
  /** Over all keys, which are then served in turn. Default: no limit. */
  total?: number;
}

/** A flow's `concurrency`. */
export interface FlowConcurrencyOptions<Event> extends ConcurrencyOptions<Event> {
  /** Default: `enqueue`. */
  whenFull?: WhenFull;
}

/** How many runs may start in any period. A retry is a start too. */
export interface RateLimitOptions<Event> {
  /** For each key. */
  limit: number;
  /** The length of the period. */
  perSeconds: number;
  /** Gives the run's key: any text that is not empty. Default: all runs share one key. */
  key?(event: Event): string;
}

interface LimitOptions {
  concurrency?: object | undefined;
  rateLimit?: object | undefined;
}

export const declaresLimits = ({ concurrency, rateLimit }: LimitOptions): boolean => Boolean(concurrency ?? rateLimit);

export const hasKeyFunction = (option: string, value: unknown): boolean =>
  (option === 'concurrency' || option === 'rateLimit') && typeof Reflect.get(Object(value), 'key') === 'function';

const CONCURRENCY = { limit: safeWholeNumber(1), key: callable, total: safeWholeNumber(1) };
const FLOW_CONCURRENCY = { ...CONCURRENCY, whenFull: oneOf(WHEN_FULL) };
const RATE_LIMIT = { limit: safeWholeNumber(1), perSeconds: positiveSeconds, key: callable };

function checkLimit(given: object | undefined, checks: Record<string, Check>, owner: string): void {
  if (given === undefined) return;
  checkOptions(given, checks, owner);
  const missing = ['limit', 'perSeconds'].find((key) => key in checks && Reflect.get(given, key) === undefined);
  if (missing) throw new UsageError(`${owner} needs "${missing}": ${checks[missing]!.expected}.`);
}

export function checkLimitOptions(kind: 'task' | 'flow', options: LimitOptions, label: string): void {
  checkLimit(options.concurrency, kind === 'flow' ? FLOW_CONCURRENCY : CONCURRENCY, `${label}: "concurrency"`);
  checkLimit(options.rateLimit, RATE_LIMIT, `${label}: "rateLimit"`);
}
