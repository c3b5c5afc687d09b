import { requirePlainObject } from './checks.js';
import { emptyLike, isPlainObject, type PlainObject, setOwn } from './kinds.js';
import { checkDepth } from './nesting.js';

type Opaque = readonly unknown[] | Date | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> | Uint8Array | Function;

/** What is at the ends of nested objects. The count of levels ends a recursive type. */
type DeepValue<T, Levels extends unknown[] = []> = Levels['length'] extends 8
  ? unknown
  : T extends Opaque
    ? T
    : T extends object
      ? DeepValue<T[keyof T], [...Levels, unknown]>
      : T;

type WithValues<T, Value> = T extends Opaque
  ? Value
  : T extends object
    ? { [Key in keyof T]: WithValues<T[Key], Value> }
    : Value;

type WithoutKeys<T, Removed> = T extends Opaque
  ? T
  : T extends object
    ? { [Key in keyof T as Key extends Removed ? never : Key]: WithoutKeys<T[Key], Removed> }
    : T;

type Converter<From, To> = (value: From, key: string) => To;

/** Copies nested plain objects, and nothing else. Cycles and repeated references stay so. */
function copyObjects(
  root: PlainObject,
  keeps: (key: string) => boolean,
  convert: Converter<unknown, unknown>,
): unknown {
  const copies = new Map<PlainObject, PlainObject>();
  function copyOf(source: PlainObject, depth: number): PlainObject {
    const known = copies.get(source);
    if (known) return known;
    checkDepth(depth);
    const copy = emptyLike(source);
    copies.set(source, copy);
    for (const [key, value] of Object.entries(source)) {
      if (keeps(key)) setOwn(copy, key, isPlainObject(value) ? copyOf(value, depth + 1) : convert(value, key));
    }
    return copy;
  }
  return copyOf(root, 0);
}

/**
 * A copy of nested objects without the given keys, at any level. Anything but a plain object is returned as it is.
 *
 * @example
 * ```ts
 * import { removeNestedKeys } from 'tenuto/collections';
 *
 * removeNestedKeys({ db: { host: 'a', token: 'b' } }, ['token']); // { db: { host: 'a' } }
 * ```
 */
export function removeNestedKeys<T, const Key extends string>(
  source: T,
  keys: readonly Key[],
): string extends Key ? unknown : WithoutKeys<T, Key>;
export function removeNestedKeys(source: unknown, keys: readonly string[]): unknown {
  if (!isPlainObject(source)) return source;
  const removed = new Set(keys);
  return copyObjects(
    source,
    (key) => !removed.has(key),
    (value) => value,
  );
}

/**
 * A copy of nested objects in which each value has been through the converters, in order. An array is one value.
 *
 * @example
 * ```ts
 * import { deepMapValues } from 'tenuto/collections';
 *
 * deepMapValues({ a: { b: 1 } }, (value) => value * 2); // { a: { b: 2 } }
 * ```
 */
export function deepMapValues<T extends object, A>(source: T, first: Converter<DeepValue<T>, A>): WithValues<T, A>;
export function deepMapValues<T extends object, A, B>(
  source: T,
  first: Converter<DeepValue<T>, A>,
  second: Converter<A, B>,
): WithValues<T, B>;
export function deepMapValues<T extends object>(
  source: T,
  ...converters: Converter<unknown, unknown>[]
): WithValues<T, unknown>;
export function deepMapValues(source: object, ...converters: Converter<never, unknown>[]): unknown {
  requirePlainObject(source, 'deepMapValues');
  return copyObjects(
    source,
    () => true,
    (value, key) => converters.reduce((current, convert) => convert(current as never, key), value),
  );
}
