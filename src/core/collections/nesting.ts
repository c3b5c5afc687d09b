import { brandError, UsageError } from '../../util/errors.js';

/** Far beyond real data, and well short of the call stack's end. */
const MAX_NESTING = 1000;

/** Data nested more than 1,000 levels deep, or a cycle where the result cannot hold one. */
export class NestingError extends UsageError {}
brandError(NestingError, 'NestingError');

export function checkDepth(depth: number): void {
  if (depth < MAX_NESTING) return;
  throw new NestingError(
    `A value is nested more than ${MAX_NESTING} levels deep, which is the limit. Flatten it: use a list rather than a chain of objects, say.`,
  );
}

/** The collections that a walk is inside of, for walks whose result cannot hold a cycle. */
export class Ancestors {
  readonly #open = new Set<object>();

  constructor(private readonly operation: string) {}

  enter(collection: object): void {
    checkDepth(this.#open.size);
    if (this.#open.has(collection)) {
      throw new NestingError(
        `${this.operation} met a value that contains itself, so it would never end. Remove the cycle.`,
      );
    }
    this.#open.add(collection);
  }

  leave(collection: object): void {
    this.#open.delete(collection);
  }
}
