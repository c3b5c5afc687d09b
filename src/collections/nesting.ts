import { brandError, UsageError } from '../errors.js';

/** Far beyond real data, and well short of the call stack's end. */
export const MAX_NESTING = 1000;

/** Data nested more than 1,000 levels deep, or a cycle where the result cannot hold one. */
export class NestingError extends UsageError {}
brandError(NestingError, 'NestingError');

export function checkDepth(depth: number): void {
  if (depth < MAX_NESTING) return;
  throw new NestingError(
    `A value is nested more than ${MAX_NESTING} levels deep, which is the limit. Flatten it: use a list rather than a chain of objects, say.`,
  );
}
