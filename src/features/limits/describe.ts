import { limitRef, type LimitKey } from './types.js';

/** A limit as a message names it, with no article. */
export function describeLimit(key: LimitKey): string {
  const { kind, name } = limitRef(key);
  if (kind === 'global') return `global concurrency limit "${name}"`;
  return `concurrency limit on the ${kind.replace('-', ' ')} "${name}"`;
}
