export type PlainObject = Record<string, unknown>;

// Globals are slow to look up in the sandbox.
const { keys, values } = Object;

export type Collection = unknown[] | PlainObject | Map<unknown, unknown> | Set<unknown>;

/**
 * Recognizes collections by the shape of their prototype chain, which holds across realms (the sandbox is one).
 * An instance of a subclass is no collection, because a copy of it would lose its class.
 */
export function collectionKind(value: unknown): 'array' | 'object' | 'map' | 'set' | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (Array.isArray(value)) return Array.isArray(prototype) ? 'array' : undefined;
  if (prototype === null) return 'object';
  const base = Object.getPrototypeOf(prototype) as object | null;
  if (base === null) return 'object';
  if (Object.getPrototypeOf(base) !== null) return undefined;
  const tag = (prototype as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  return tag === 'Map' ? 'map' : tag === 'Set' ? 'set' : undefined;
}

/** An object literal, or an object with no prototype. */
export function isPlainObject(value: unknown): value is PlainObject {
  return collectionKind(value) === 'object';
}

const NO_NAMES: readonly string[] = [];

/** An array's enumerable keys other than its indexes, such as the `groups` of a match. */
export function namedKeysOf(array: readonly unknown[]): readonly string[] {
  // `keys` makes a string of each index, which is slow for a long array.
  if (values(array).length === array.length && !array.includes(undefined)) return NO_NAMES;
  const all = keys(array);
  return all.slice(all.findLastIndex((key) => /^(0|[1-9]\d*)$/.test(key) && Number(key) < array.length) + 1);
}

/** `target[key] = value`, except that `__proto__` is a key like any other. */
export function setOwn(target: object, key: string | number, value: unknown): void {
  if (key !== '__proto__') (target as PlainObject)[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** `source[key]`, except that nothing is inherited. */
export function getOwn(source: object, key: string | number): unknown {
  return Object.hasOwn(source, key) ? (source as PlainObject)[key] : undefined;
}

export function emptyLike(source: object): PlainObject {
  return Object.getPrototypeOf(source) === null ? (Object.create(null) as PlainObject) : {};
}
