import { UsageError } from '../errors.js';
import { rejectUnknownKeys } from '../suggest.js';

/** What an option must be, in words, and a test for it. */
export type OptionCheck = readonly [expected: string, accepts: (value: unknown) => boolean];

const isSeconds = (value: unknown): boolean => typeof value === 'number' && value >= 0 && value < Infinity;
const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';

export const ANYTHING: OptionCheck = ['anything', () => true];
export const TEXT: OptionCheck = ['a string that is not empty', isText];
export const FLAG: OptionCheck = ['true or false', (value) => typeof value === 'boolean'];
export const FUNCTION: OptionCheck = ['a function', (value) => typeof value === 'function'];
export const SECONDS: OptionCheck = ['a number of seconds, 0 or more', isSeconds];
export const POSITIVE_SECONDS: OptionCheck = [
  'a number of seconds above 0',
  (value) => isSeconds(value) && value !== 0,
];

export function wholeNumber(least: number): OptionCheck {
  return [`a whole number, ${least} or more`, (value) => Number.isInteger(value) && (value as number) >= least];
}

export function listOf([expected, accepts]: OptionCheck): OptionCheck {
  return [`a list, each item ${expected}`, (value) => Array.isArray(value) && value.every(accepts)];
}

export function either(...checks: OptionCheck[]): OptionCheck {
  return [checks.map(([expected]) => expected).join('; or '), (value) => checks.some(([, accepts]) => accepts(value))];
}

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null
    ? `this ${Array.isArray(value) ? 'list' : 'object'}`
    : String(value);
}

/** Refuses unknown keys and wrong values. An option that is `undefined` counts as left out. */
export function checkOptions(options: unknown, checks: Readonly<Record<string, OptionCheck>>, owner: string): void {
  if (typeof options !== 'object' || options === null) {
    throw new UsageError(
      `${owner} takes an object of options (${Object.keys(checks).join(', ')}), not ${show(options)}.`,
    );
  }
  rejectUnknownKeys(options, Object.keys(checks), owner);
  for (const [key, value] of Object.entries(options)) {
    const [expected, accepts] = checks[key]!;
    if (value !== undefined && !accepts(value)) {
      throw new UsageError(`${owner}: "${key}" must be ${expected}, not ${show(value)}.`);
    }
  }
}
