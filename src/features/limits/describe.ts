import { type DeclaredId, declaredRef, isDeclaredId } from './declared.js';
import { limitRef, type LimitKey } from './types.js';

/** How messages name a limit, without an article. */
export function describeLimit(key: LimitKey | DeclaredId): string {
  if (isDeclaredId(key)) {
    const { option, owner, name } = declaredRef(key);
    return `${option === 'rateLimit' ? 'rate' : 'concurrency'} limit of the ${owner} "${name}"`;
  }
  const { kind, name } = limitRef(key);
  if (kind === 'global') return `global concurrency limit "${name}"`;
  return `concurrency limit on the ${kind.replace('-', ' ')} "${name}"`;
}
