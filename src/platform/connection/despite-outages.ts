import { setTimeout as sleep } from 'node:timers/promises';
import { isGrpcServiceError } from '@temporalio/client';

// gRPC's DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED and UNAVAILABLE.
const PASSING = [4, 8, 14];
const PATIENCE_MS = 10 * 60_000;

function isOutage(error: unknown): boolean {
  if (isGrpcServiceError(error)) return PASSING.includes(error.code);
  return error instanceof Error && isOutage(error.cause);
}

/** Repeats a read while the server is away, so that a restart of it does not end a long wait. */
export async function despiteOutages<T>(read: () => Promise<T>, mayRepeat = (): boolean => true): Promise<T> {
  for (let since = 0, last = 0; ; last = Date.now()) {
    try {
      return await read();
    } catch (error) {
      // A call that lasted long was being served, so this outage is a new one.
      if (Date.now() - last > 2 * 60_000) since = Date.now();
      if (!isOutage(error) || !mayRepeat() || Date.now() - since > PATIENCE_MS) throw error;
      await sleep(500);
    }
  }
}
