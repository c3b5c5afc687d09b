import { requireCount } from './checks.js';
import { Ancestors } from './nesting.js';

/**
 * Whether `value` is a collection to loop over. Strings and bytes are single values, as are streams.
 *
 * @example
 * ```ts
 * import { isIterable } from 'tenuto/collections';
 *
 * isIterable([1]); // true
 * isIterable('ab'); // false
 * ```
 */
export function isIterable(value: unknown): value is Iterable<unknown> & object {
  if (typeof value !== 'object' || value === null) return false;
  if (typeof (value as Partial<Iterable<unknown>>)[Symbol.iterator] !== 'function') return false;
  const tag = Object.prototype.toString.call(value);
  return tag !== '[object Uint8Array]' && tag !== '[object String]';
}

type ItemOf<T> = T extends string | Uint8Array ? T : T extends Iterable<infer Item> ? Item : T;

/**
 * `value` itself if it is iterable, and otherwise a list of just it.
 *
 * @example
 * ```ts
 * import { ensureIterable } from 'tenuto/collections';
 *
 * ensureIterable('ab'); // ['ab']
 * ```
 */
export function ensureIterable<T>(value: T): Iterable<ItemOf<T>> {
  return (isIterable(value) ? value : [value]) as Iterable<ItemOf<T>>;
}

/**
 * Lists of `size` items, the last perhaps shorter. It reads `items` only as far as it is asked to.
 *
 * @example
 * ```ts
 * import { batched } from 'tenuto/collections';
 *
 * console.log([...batched([1, 2, 3], 2)]); // [[1, 2], [3]]
 * ```
 */
export function batched<T>(items: Iterable<T>, size: number): Generator<T[], void> {
  requireCount(size, 'The size of a batch');
  return (function* () {
    let batch: T[] = [];
    for (const item of items) {
      batch.push(item);
      if (batch.length < size) continue;
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
  })();
}

/**
 * The first item of each key, in order. Keys are compared as a Set compares them.
 *
 * @example
 * ```ts
 * import { distinct } from 'tenuto/collections';
 *
 * console.log([...distinct([1, 2, 1])]); // [1, 2]
 * ```
 */
export function* distinct<T>(items: Iterable<T>, key: (item: T) => unknown = (item) => item): Generator<T, void> {
  const seen = new Set();
  for (const item of items) {
    if (seen.size < seen.add(key(item)).size) yield item;
  }
}

type DeepItem<T> = T extends readonly (infer Item)[] ? DeepItem<Item> : T;

/**
 * The items of nested arrays, in order. `maxDepth` counts the levels opened, the outermost too.
 *
 * @example
 * ```ts
 * import { flatten } from 'tenuto/collections';
 *
 * console.log([...flatten([1, [2, [3]]])]); // [1, 2, 3]
 * ```
 */
export function flatten<T>(items: Iterable<T>): Generator<DeepItem<T>, void>;
export function flatten(
  items: Iterable<unknown>,
  options: {
    /** How many levels to open, the outermost too. Default: all. */
    maxDepth?: number;
  },
): Generator<unknown, void>;
export function flatten(items: Iterable<unknown>, { maxDepth = Infinity } = {}): Generator<unknown, void> {
  requireCount(maxDepth, 'maxDepth');
  const ancestors = new Ancestors('flatten');
  function* open(list: Iterable<unknown>, depth: number): Generator<unknown, void> {
    ancestors.enter(list);
    for (const item of list) {
      if (Array.isArray(item) && depth < maxDepth) yield* open(item, depth + 1);
      else yield item;
    }
    ancestors.leave(list);
  }
  return open(Object(items) as Iterable<unknown>, 1);
}
