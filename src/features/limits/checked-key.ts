import { UsageError } from '../../util/errors.js';
import { limitKey, type LimitKey, type LimitKind } from './types.js';

const FORBIDDEN_IN_NAMES = /[/%&><]/;
const LONGEST_NAME = 255;

const show = (value: unknown): string => (typeof value === 'string' ? JSON.stringify(value) : String(value));

/** Only a global limit's name is restricted. Tags and labels exist without limits, and can be any text. */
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
