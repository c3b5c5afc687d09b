const MAX_DEPTH = 10;

/** The first error of the given class in the chain of causes that starts at `error`. */
export function findCause<T>(error: unknown, errorClass: abstract new (...args: never[]) => T): T | undefined {
  for (let depth = 0; error instanceof Error && depth < MAX_DEPTH; depth++) {
    const { cause } = error;
    if (error instanceof errorClass) return error;
    error = cause;
  }
  return undefined;
}
