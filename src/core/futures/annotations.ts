import { Annotation } from '../collections/annotation.js';
import type { ResolvesTo } from '../states/state.js';
import type { FutureList } from './future-list.js';
import type { Resolved } from './types.js';

export interface Unmapped<T> {
  readonly kind: 'unmapped';
  readonly value: T;
}

/** In a `map`, gives every item the whole of `value`. */
export function unmapped<T>(value: T): Unmapped<T> {
  return new Annotation('unmapped', value) as Unmapped<T>;
}

/** Runs the downstream task even if these runs did not complete. It gets each one's error in place of a value. */
export function allowFailure<T>(upstream: FutureList<T> | readonly ResolvesTo<T>[]): ResolvesTo<(T | Error)[]>;
export function allowFailure<T>(upstream: ResolvesTo<T>): ResolvesTo<T | Error>;
export function allowFailure<T>(upstream: T): ResolvesTo<Resolved<T, Error>>;
export function allowFailure(upstream: unknown): unknown {
  return new Annotation('allowFailure', upstream);
}

/** Passes `value` as it is: nothing in it is waited for or resolved. */
export function quote<T>(value: T): ResolvesTo<T> {
  return new Annotation('quote', value) as unknown as ResolvesTo<T>;
}
