import { Annotation } from '../collections/annotation.js';
import type { ResolvesTo } from '../states/state.js';
import type { FutureList } from './future-list.js';
import type { Resolved } from './types.js';

export interface Unmapped<T> {
  /** Marks the value as one that `map` does not iterate. */
  readonly kind: 'unmapped';
  /** What every item gets. */
  readonly value: T;
}

/**
 * In a `map`, gives every item the whole of `value`.
 *
 * @example
 * ```ts
 * import { flow, task, unmapped } from 'tenuto';
 *
 * const isIn = task('is-in', (item: number, list: number[]) => list.includes(item));
 * export const main = flow('main', () => isIn.map([1, 2], unmapped([2, 3])));
 * ```
 */
export function unmapped<T>(value: T): Unmapped<T> {
  return new Annotation('unmapped', value) as Unmapped<T>;
}

/**
 * Runs the downstream task even if these runs did not complete. It gets each one's error in place of a value.
 *
 * @example
 * ```ts
 * import { allowFailure, flow, task } from 'tenuto';
 *
 * const load = task('load', () => 1);
 * const report = task('report', (result: number | Error) => String(result));
 * export const main = flow('main', () => report(allowFailure(load.submit())));
 * ```
 */
export function allowFailure<T>(upstream: FutureList<T> | readonly ResolvesTo<T>[]): ResolvesTo<(T | Error)[]>;
export function allowFailure<T>(upstream: ResolvesTo<T>): ResolvesTo<T | Error>;
export function allowFailure<T>(upstream: T): ResolvesTo<Resolved<T, Error>>;
export function allowFailure(upstream: unknown): unknown {
  return new Annotation('allowFailure', upstream);
}

/**
 * Passes `value` as it is: nothing in it is waited for or resolved.
 *
 * @example
 * ```ts
 * import { flow, quote, task } from 'tenuto';
 *
 * const count = task('count', (rows: number[]) => rows.length);
 * export const main = flow('main', () => count(quote([1, 2, 3])));
 * ```
 */
export function quote<T>(value: T): ResolvesTo<T> {
  return new Annotation('quote', value) as unknown as ResolvesTo<T>;
}
