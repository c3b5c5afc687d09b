import { isGrpcServiceError } from '@temporalio/client';
import pRetry from 'p-retry';

/** gRPC's DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED and UNAVAILABLE. */
const TRANSIENT_CODES = [4, 8, 14];
const MAX_OUTAGE_MS = 10 * 60_000;
/** A call that lasted this long was being served, so its failure begins a new outage. */
const SERVED_AFTER_MS = 2 * 60_000;

function isOutage(error: unknown): boolean {
  if (isGrpcServiceError(error)) return TRANSIENT_CODES.includes(error.code);
  return error instanceof Error && isOutage(error.cause);
}

/** Retries a call while the server is unavailable, so that a restart of it does not end a long wait. */
export async function callWithRetry<T>(call: () => Promise<T>, mayRetry = (): boolean => true): Promise<T> {
  let outageStart: number | undefined;

  // Only an outage reaches p-retry, which would replace a thrown value that is no Error.
  async function attempt(): Promise<{ value: T } | { error: unknown }> {
    const start = Date.now();
    try {
      return { value: await call() };
    } catch (error) {
      if (outageStart === undefined || Date.now() - start > SERVED_AFTER_MS) outageStart = Date.now();
      if (isOutage(error) && mayRetry() && Date.now() - outageStart <= MAX_OUTAGE_MS) throw error;
      return { error };
    }
  }

  const outcome = await pRetry(attempt, { retries: Infinity, minTimeout: 500, factor: 1 });
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
