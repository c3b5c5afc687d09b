import { UsageError } from '../errors.js';
import type { JsonObject } from '../json.js';
import { didYouMean } from '../suggest.js';

// Readers for settings that come from YAML, flags or untyped code. No message repeats a value that may be a secret.

const MAX_NAME_LENGTH = 200;

export function text(value: unknown): string {
  if (typeof value !== 'string') throw new UsageError(`It must be text, not a value of type ${typeof value}.`);
  return value;
}

/** A name that becomes one segment of an id such as `flow/deployment`. */
export function segment(value: unknown): string {
  const name = text(value);
  if (name.trim() === '' || name.length > MAX_NAME_LENGTH || /[/\p{Cc}]/u.test(name)) {
    throw new UsageError(`A name needs 1 to ${MAX_NAME_LENGTH} characters, and no "/" or control character.`);
  }
  return name;
}

export function flag(value: unknown): boolean {
  if (typeof value !== 'boolean') throw new UsageError('It must be true or false.');
  return value;
}

export function jsonObject(value: unknown): JsonObject {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new UsageError('It must be an object of names and values.');
  }
  return value as JsonObject;
}

export const listOf =
  <T>(read: (value: unknown) => T) =>
  (value: unknown): T[] => {
    if (!Array.isArray(value)) throw new UsageError('It must be a list.');
    return value.map((item) => read(item));
  };

export const wholeNumber =
  (least: number) =>
  (value: unknown): number => {
    if (!Number.isSafeInteger(value) || (value as number) < least) {
      throw new UsageError(`It must be a whole number, ${least} or more.`);
    }
    return value as number;
  };

export const oneOf =
  <T extends string>(choices: readonly T[]) =>
  (value: unknown): T => {
    if (choices.includes(value as T)) return value as T;
    throw new UsageError(`It must be one of ${choices.join(', ')}.${didYouMean(String(value), choices)}`);
  };

export function withoutUndefined<T extends object>(value: T): T {
  return Object.fromEntries(Object.entries(value).filter(([, field]) => field !== undefined)) as T;
}
