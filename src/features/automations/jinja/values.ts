import type { Json } from '../../../util/json.js';

/**
 * A template's own copy of the data, in Python's types, through which it reaches no JavaScript object.
 * A bigint is an int, a number is a float, and `undefined` is what is not there.
 */
export type Value = undefined | null | boolean | bigint | number | string | Value[] | Dict | Callable;

export type Keywords = Map<string, Value>;
export type Callable = (args: Value[], keywords: Keywords) => Value;

export class Dict extends Map<string, Value> {
  /** What a template can read of it besides its data. */
  attributes?: Dict;
  /** Python would print it as an object of a class, which has no counterpart here. */
  printsAsJson = false;
}

/** The one kind of value that `set` may change. */
export class Namespace extends Dict {}

const tuples = new WeakSet<Value[]>();

export function tuple(items: Value[]): Value[] {
  tuples.add(items);
  return items;
}

export const isTuple = (value: Value): boolean => Array.isArray(value) && tuples.has(value);

/** An object may carry, under this key, attributes that a template can read but that are not its data. */
export const SHORTHANDS = Symbol('shorthands');

export function toValue(data: unknown): Value {
  if (typeof data === 'number') return Number.isSafeInteger(data) ? BigInt(data) : data;
  if (typeof data !== 'object' || data === null) return data as Value;
  if (data instanceof Dict) return data;
  if (Array.isArray(data)) return data.map(toValue);
  const present = Object.entries(data).filter(([, item]) => item !== undefined);
  const dict = new Dict(present.map(([key, item]) => [key, toValue(item)]));
  if (!(SHORTHANDS in data)) return dict;
  return Object.assign(dict, { attributes: toValue(data[SHORTHANDS]), printsAsJson: true });
}

/** A mapping that prints and is passed on as `data` alone. */
export const withAttributes = (data: object, attributes: object): Dict =>
  Object.assign(asDict(toValue(data)), { attributes: asDict(toValue(attributes)) });

export const missing = (): Error =>
  new Error('it names something that is not there. Correct it, or add "| default(...)"');

export function toData(value: Value): Json {
  if (value === undefined || typeof value === 'function') throw missing();
  if (typeof value === 'bigint' || typeof value === 'number') {
    if (!Number.isFinite(Number(value))) throw new Error(`it gives ${Number(value)}`);
    return Number(value);
  }
  if (Array.isArray(value)) return value.map(toData);
  if (value instanceof Dict) return Object.fromEntries([...value].map(([key, item]) => [key, toData(item)]));
  return value;
}

export function kindOf(value: Value): string {
  if (value === undefined || typeof value === 'function') throw missing();
  if (value === null) return 'none';
  if (typeof value === 'object') return value instanceof Dict ? 'a mapping' : 'a list';
  return typeof value === 'string' ? 'text' : typeof value === 'boolean' ? 'a boolean' : 'a number';
}

const expected = (wanted: string, value: Value): Error => new Error(`it has ${kindOf(value)} where ${wanted} must be`);

export function isTruthy(value: Value): boolean {
  if (Array.isArray(value)) return value.length > 0;
  return value instanceof Dict ? value.size > 0 : Boolean(value);
}

export const isNumeric = (value: Value): value is boolean | bigint | number =>
  typeof value === 'boolean' || typeof value === 'bigint' || typeof value === 'number';

export function asNumber(value: Value): bigint | number {
  if (!isNumeric(value)) throw expected('a number', value);
  return typeof value === 'boolean' ? BigInt(value) : value;
}

export function asIndex(value: Value): number {
  if (typeof value !== 'bigint' && typeof value !== 'boolean') throw expected('a whole number', value);
  return Number(value);
}

export function asString(value: Value): string {
  if (typeof value !== 'string') throw expected('text', value);
  return value;
}

export function asDict(value: Value): Dict {
  if (!(value instanceof Dict)) throw expected('a mapping', value);
  return value;
}

/** What a loop over the value sees. */
export function iterate(value: Value): Value[] {
  if (value instanceof Dict) return [...value.keys()];
  if (typeof value !== 'string' && !Array.isArray(value)) throw expected('a list', value);
  return [...value];
}

const MAX_SIZE = 1_000_000;

/** A count may come from an event, which must not be able to fill the worker's memory with it. */
export function limited(size: number): number {
  if (size > MAX_SIZE) throw new Error(`it makes a value with more than ${MAX_SIZE} items, characters or bits`);
  return Math.max(0, size);
}
