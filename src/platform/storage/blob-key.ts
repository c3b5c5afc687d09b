import { UsageError } from '../../util/errors.js';

const SEGMENT = /^[\w=%@+~-][\w.=%@+~-]{0,254}$/;

/** Keys mean the same in every store, and none reaches outside it. */
export function checkKey(key: string): string {
  if (key.split('/').every((segment) => SEGMENT.test(segment))) return key;
  throw new UsageError(
    `${JSON.stringify(key)} is not a blob key. Its parts hold letters, digits and ._=%@+~- and do not start with a dot.`,
  );
}

export function checkPrefix(prefix: string): string {
  return prefix === '' ? prefix : `${checkKey(prefix.replace(/\/$/, ''))}/`;
}
