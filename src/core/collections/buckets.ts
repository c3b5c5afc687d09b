import { UsageError } from '../../util/errors.js';
import { describeKind } from './checks.js';

type Pair<Key, Value> = readonly [Key, Value];
type Sorter<Item, Key, Value> = (item: Item, index: number) => Pair<Key, Value>;

/**
 * Groups values by key, in the order first seen. `sort` gives an item's `[key, value]`; `reduce` sums up a bucket.
 *
 * @example
 * ```ts
 * import { buckets } from 'tenuto/collections';
 *
 * buckets(['a', 'bb', 'c'], (word) => [word.length, word]); // Map { 1 => ['a', 'c'], 2 => ['bb'] }
 * ```
 */
export function buckets<Key, Value>(pairs: Iterable<Pair<Key, Value>>): Map<Key, Value[]>;
export function buckets<Key, Value, Result>(
  pairs: Iterable<Pair<Key, Value>>,
  sort: undefined,
  reduce: (bucket: Value[], key: Key) => Result,
): Map<Key, Result>;
export function buckets<Item, Key, Value>(items: Iterable<Item>, sort: Sorter<Item, Key, Value>): Map<Key, Value[]>;
export function buckets<Item, Key, Value, Result>(
  items: Iterable<Item>,
  sort: Sorter<Item, Key, Value>,
  reduce: (bucket: Value[], key: Key) => Result,
): Map<Key, Result>;
export function buckets(
  items: Iterable<unknown>,
  sort?: Sorter<unknown, unknown, unknown>,
  reduce?: (bucket: unknown[], key: unknown) => unknown,
): Map<unknown, unknown> {
  const groups = new Map<unknown, unknown[]>();
  let index = 0;
  for (const item of items) {
    const pair = sort ? sort(item, index) : item;
    if (!Array.isArray(pair) || pair.length !== 2) {
      throw new UsageError(
        `buckets needs a [key, value] pair for each item, but item ${index} gave ${describeKind(pair)}. Pass a function that returns such a pair.`,
      );
    }
    const [key, value] = pair as unknown[];
    if (!groups.get(key)?.push(value)) groups.set(key, [value]);
    index++;
  }
  return reduce ? new Map(Array.from(groups, ([key, bucket]) => [key, reduce(bucket, key)])) : groups;
}

/**
 * The `[key, value]` pairs of all buckets, bucket by bucket.
 *
 * @example
 * ```ts
 * import { unbucket } from 'tenuto/collections';
 *
 * unbucket({ a: [1, 2] }); // [['a', 1], ['a', 2]]
 * ```
 */
export function unbucket<Key, Value>(groups: ReadonlyMap<Key, Iterable<Value>>): [Key, Value][];
export function unbucket<Value>(groups: Readonly<Record<string, Iterable<Value>>>): [string, Value][];
export function unbucket(groups: object): [unknown, unknown][] {
  const entries = Symbol.iterator in groups ? [...(groups as Map<unknown, unknown>)] : Object.entries(groups);
  return entries.flatMap(([key, bucket]) =>
    Array.from(bucket as Iterable<unknown>, (value): [unknown, unknown] => [key, value]),
  );
}
