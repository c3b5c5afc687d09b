import { UsageError } from '../errors.js';
import type { JsonObject } from '../json.js';
import { didYouMean } from '../suggest.js';
import { isWellFormed } from '../well-formed.js';

// The primitives of all validation: of options in code, of settings from flags or JSON, and of YAML files.
// No message here repeats the value, which may be a secret.

/** Returns the value in its checked form, or throws a UsageError that says what is wrong with it. */
export type Reader<T> = (value: unknown) => T;

/** A reader that converts nothing, so it can also describe and test a value without throwing. */
export interface Check<T = unknown> extends Reader<T> {
  /** Completes the sentence "It must be …". */
  readonly expected: string;
  accepts(value: unknown): value is T;
}

/** `explain` gives a more exact message than "It must be …" for a value that is refused. */
export function defineCheck<T = unknown>(
  expected: string,
  accepts: (value: unknown) => boolean,
  explain: (value: unknown) => string = () => `It must be ${expected}.`,
): Check<T> {
  const read = (value: unknown): T => {
    if (!accepts(value)) throw new UsageError(explain(value));
    return value as T;
  };
  return Object.assign(read, { expected, accepts: accepts as Check<T>['accepts'] });
}

const MAX_NAME_LENGTH = 200;

const explainNotText = (value: unknown): string => `It must be text, not a value of type ${typeof value}.`;

export const anything = defineCheck('anything', () => true);

export const flag = defineCheck<boolean>('true or false', (value) => typeof value === 'boolean');

export const callable = defineCheck('a function', (value) => typeof value === 'function');

export const text = defineCheck<string>('text', (value) => typeof value === 'string', explainNotText);

export const nonEmptyText = defineCheck<string>(
  'a string that is not empty',
  (value) => text.accepts(value) && value !== '',
  (value) => (value === '' ? 'It must not be empty.' : explainNotText(value)),
);

/** A name that becomes one segment of an id such as `flow/deployment`. */
export function segment(value: unknown): string {
  const name = text(value);
  if (name.trim() === '' || name.length > MAX_NAME_LENGTH || /[/\p{Cc}]/u.test(name)) {
    throw new UsageError(`A name needs 1 to ${MAX_NAME_LENGTH} characters, and no "/" or control character.`);
  }
  if (!isWellFormed(name)) throw new UsageError('A name may not hold half of a character, such as half an emoji.');
  return name;
}

export const nonNegativeSeconds = defineCheck<number>(
  'a number of seconds, 0 or more',
  (value) => typeof value === 'number' && value >= 0 && value < Infinity,
);

export const positiveSeconds = defineCheck<number>(
  'a number of seconds above 0',
  (value) => nonNegativeSeconds.accepts(value) && value !== 0,
);

export function wholeNumber(least: number): Check<number> {
  return defineCheck(`a whole number, ${least} or more`, (value) => Number.isInteger(value) && Number(value) >= least);
}

/** A whole number below 2^53, for settings that are stored and counted with. */
export function safeWholeNumber(least: number): Check<number> {
  const { expected, accepts } = wholeNumber(least);
  return defineCheck(expected, (value) => accepts(value) && Number.isSafeInteger(value));
}

export const jsonObject = defineCheck<JsonObject>(
  'an object of names and values',
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
);

export function oneOf<T extends string>(choices: readonly T[]): Check<T> {
  const expected = `one of ${choices.join(', ')}`;
  return defineCheck(
    expected,
    (value) => choices.includes(value as T),
    (value) => `It must be ${expected}.${didYouMean(String(value), choices)}`,
  );
}

export function listOf<T>(item: Check<T>): Check<T[]> {
  const read = (value: unknown): T[] => {
    if (!Array.isArray(value)) throw new UsageError('It must be a list.');
    return value.map((entry) => item(entry));
  };
  const accepts = (value: unknown): value is T[] => Array.isArray(value) && value.every((entry) => item.accepts(entry));
  return Object.assign(read, { expected: `a list, each item ${item.expected}`, accepts });
}

export function either(...checks: Check[]): Check {
  const expected = checks.map((check) => check.expected).join('; or ');
  return defineCheck(expected, (value) => checks.some((check) => check.accepts(value)));
}

export const positiveSecondsOrNull = either(
  positiveSeconds,
  defineCheck('null', (value) => value === null),
);
