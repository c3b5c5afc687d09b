export const cannotAccess = (verb: string, key: string, location: string): string =>
  `Cannot ${verb} ${key} in the blob store ${location}`;

/**
 * Whether `error` stems from a read that the store did not answer, which may work later, unlike one of a missing blob.
 * It checks the message, since that is all that Temporal keeps of a cause.
 */
export function isFailedRead(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return /^Cannot read \S+ in the blob store /.test(error.message) || isFailedRead(error.cause);
}
