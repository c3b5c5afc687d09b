import { UsageError } from '../../util/errors.js';
import { wholeNumber } from '../../util/validation/checks.js';
import { isPlainObject, type PlainObject } from './kinds.js';

export function describeKind(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (typeof value !== 'object') return `a ${typeof value}`;
  return isPlainObject(value) ? 'an object' : `an instance of ${value.constructor?.name ?? 'a class'}`;
}

export function requirePlainObject(value: unknown, operation: string): asserts value is PlainObject {
  if (!isPlainObject(value)) throw new UsageError(`${operation} takes plain objects, but got ${describeKind(value)}.`);
}

export function requireCount(value: number, what: string): void {
  if (value === Infinity || wholeNumber(1).accepts(value)) return;
  throw new UsageError(`${what} must be a whole number of at least 1, but is ${String(value)}.`);
}

export function requireSeparator(separator: string): void {
  if (separator === '') throw new UsageError('A separator cannot be empty. Use "." or another text that no key holds.');
}
