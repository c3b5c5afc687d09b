import { limitRef, type LimitKey } from './types.js';

/** How messages name a limit, without an article. */
export function describeLimit(key: LimitKey): string {
  const { kind, name } = limitRef(key);
  if (kind === 'global') return `global concurrency limit "${name}"`;
  return `concurrency limit on the ${kind.replace('-', ' ')} "${name}"`;
}
