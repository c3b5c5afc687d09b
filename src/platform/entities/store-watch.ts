import { setMaxListeners } from 'node:events';
import { messageOf } from '../../util/errors.js';
import type { Backend } from '../backend.js';
import { StorageError } from '../storage/errors.js';

const PROBE_KEY = 'entities/probe';
const PROBE_EVERY_MS = 30_000;

/**
 * A workflow whose state is too large for its history cannot roll over while the blob store is down, and answers no
 * call meanwhile. So a slow `call` is given up, through its signal, once the store is found to take no write.
 */
export async function unlessStoreIsDown<T>(
  { blobs }: Pick<Backend, 'blobs'>,
  workflowId: string,
  call: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const givenUp = new AbortController();
  // The SDK adds a listener for each request, and a slow call makes many.
  setMaxListeners(0, givenUp.signal);
  let timer: NodeJS.Timeout | undefined;
  const outage = new Promise<never>((_, reject) => {
    function giveUp(cause: unknown): void {
      const message =
        `The workflow ${workflowId} does not answer, and may need the blob store, which is down. ${messageOf(cause)} ` +
        'Try again when the store is back. The change may still be made then.';
      reject(new StorageError(message, { cause }));
      givenUp.abort();
    }
    timer = setInterval(() => void blobs.put(PROBE_KEY, '').catch(giveUp), PROBE_EVERY_MS).unref();
  });
  try {
    return await Promise.race([outage, call(givenUp.signal)]);
  } finally {
    clearInterval(timer);
  }
}
