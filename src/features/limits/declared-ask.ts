import { messageOf, UsageError } from '../../util/errors.js';
import { fitId } from '../../util/fit-id.js';
import { type DeclaredAsk, declaredId, type DeclaredLimitRef, type DeclaredNumbers } from './declared.js';

const MAX_KEY_BYTES = 200;

/** A key as the limiter knows it. */
export const fitKey = (key: string): string => fitId(key, MAX_KEY_BYTES);

/** A `concurrency` or `rateLimit` option, whose key is a function of `Event`. */
export interface KeyedOption<Event> extends DeclaredNumbers {
  key?: ((event: Event) => unknown) | undefined;
  whenFull?: 'enqueue' | DeclaredAsk['whenFull'];
}

function describeKey(key: unknown): string {
  if (key === '') return 'an empty string';
  if (key instanceof Promise) return 'a promise';
  return key === undefined || key === null ? String(key) : `a value of type ${typeof key}`;
}

function keyOf<Event>(
  { option, owner, name }: DeclaredLimitRef,
  keyFn: (event: Event) => unknown,
  event: Event,
): string {
  const subject = `The key of "${option}" on the ${owner} "${name}"`;
  let key: unknown;
  try {
    key = keyFn(event);
  } catch (error) {
    throw new UsageError(`${subject} could not be made: ${messageOf(error)}`, { cause: error });
  }
  if (typeof key === 'string' && key !== '') return fitKey(key);
  // Nothing else would handle its rejection.
  if (key instanceof Promise) key.catch(() => {});
  throw new UsageError(`${subject} must be text that is not empty, and it was ${describeKey(key)}.`);
}

/** What a run needs of a declared limit. Throws a `UsageError` if its key cannot be made. */
export function declaredAsk<Event>(
  ref: DeclaredLimitRef,
  { limit, total, perSeconds, key, whenFull }: KeyedOption<Event>,
  event: Event,
  readAt: number,
): DeclaredAsk {
  return {
    limiter: declaredId(ref),
    key: key ? keyOf(ref, key, event) : '',
    declared: { limit, total, perSeconds, readAt },
    whenFull: whenFull === 'enqueue' ? undefined : whenFull,
  };
}
