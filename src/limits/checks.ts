import { UsageError } from '../errors.js';
import { rejectUnknownKeys } from '../util/suggest.js';
import { limitKey, type LimitKey, type LimitKind } from './types.js';

const FORBIDDEN_IN_NAMES = /[/%&><]/;
const LONGEST_NAME = 255;

const show = (value: unknown): string => (typeof value === 'string' ? JSON.stringify(value) : String(value));

/** A tag or label can be any text, since it is not the limit that names it. */
export function checkedKey(kind: LimitKind, name: unknown): LimitKey {
  const what = kind === 'global' ? "A limit's name" : `A ${kind}`;
  if (typeof name !== 'string' || name.trim() === '') {
    throw new UsageError(`${what} must be text that is not empty, not ${show(name)}.`);
  }
  if (kind === 'global' && name.length > LONGEST_NAME) {
    throw new UsageError(`${what} can have at most ${LONGEST_NAME} characters, not ${name.length}.`);
  }
  if (kind === 'global' && FORBIDDEN_IN_NAMES.test(name)) {
    throw new UsageError(`${what} cannot hold any of / % & > <, as ${show(name)} does. Choose another name.`);
  }
  return limitKey({ kind, name });
}

export function checkCount(name: string, value: unknown, least: number): void {
  if (Number.isSafeInteger(value) && (value as number) >= least) return;
  throw new UsageError(`${name} must be a whole number of at least ${least}, not ${show(value)}.`);
}

export function checkAmount(name: string, value: unknown): void {
  if (value === undefined || (Number.isFinite(value) && (value as number) >= 0)) return;
  throw new UsageError(`${name} must be a number that is not negative, not ${show(value)}.`);
}

export function checkFlag(name: string, value: unknown): void {
  if (value === undefined || typeof value === 'boolean') return;
  throw new UsageError(`${name} must be true or false, not ${show(value)}.`);
}

export function checkKeys(options: unknown, known: string[], owner: string): void {
  if (typeof options !== 'object' || options === null) {
    throw new UsageError(`${owner} takes an object with ${known.join(', ')}, not ${show(options)}.`);
  }
  rejectUnknownKeys(options, known, owner);
}
