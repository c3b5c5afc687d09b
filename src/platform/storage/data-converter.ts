import { hostname } from 'node:os';
import type { Payload, StorageDriver } from '@temporalio/common';
import { messageOf } from '../../util/errors.js';
import { withEmptyContext } from '../async-context.js';
import { collectGarbage, HUGE_BYTES } from '../collect-garbage.js';
import { warnOnce } from '../warn-once.js';
import type { BlobStore } from './blob-store.js';
import { StorageError } from './errors.js';
import { packPayload, unpackPayload } from './payload-blob.js';

export const PAYLOAD_THRESHOLD_BYTES = 64 * 1024;
export const STORAGE_DRIVER = 'tenuto';
const AHEAD_MS = 10_000;

const storedAhead = new Set<string>();
const retrieved = new WeakSet<Uint8Array>();

/** Whether this is a payload's data as it was read from the blob store. */
export const isFromStore = (data: Uint8Array): boolean => retrieved.has(data);

export function createStorageDriver(blobs: BlobStore): StorageDriver {
  return {
    name: STORAGE_DRIVER,
    type: 'tenuto.blobs',
    store: ({ limiter }, payloads) =>
      Promise.all(payloads.map((payload) => limiter.permit(payload, () => storePayload(blobs, payload)))),
    retrieve: ({ limiter }, claims) =>
      Promise.all(
        claims.map((claim) => limiter.permit(claim, () => retrievePayload(blobs, claim.claimData).catch(report))),
      ),
  };
}

/** The SDK hides a driver's error behind a general one, and a worker would retry with no word of the cause. */
function report(error: unknown): never {
  warnOnce(messageOf(error));
  throw error;
}

export async function storePayload(blobs: BlobStore, payload: Payload): Promise<{ claimData: Record<string, string> }> {
  const { key, blob } = packPayload(payload);
  const wasStoredAhead = storedAhead.delete(`${blobs.location}/${key}`);
  // An older copy is written again: its new date keeps a concurrent prune away from it.
  if (!wasStoredAhead) await blobs.put(key, blob, { durable: true }).catch(report);
  return { claimData: { version: '1', key, store: describeStore(blobs) } };
}

/** Stores a payload that the SDK is about to store, so that the caller can deal with a failure. */
export async function storeAhead(blobs: BlobStore, payload: Payload): Promise<void> {
  const { key, blob } = packPayload(payload);
  await blobs.put(key, blob, { durable: true }).catch(report);
  const place = `${blobs.location}/${key}`;
  storedAhead.add(place);
  withEmptyContext(() => setTimeout(() => storedAhead.delete(place), AHEAD_MS).unref());
}

export async function retrievePayload(blobs: BlobStore, { key = '', store }: Record<string, string>): Promise<Payload> {
  const blob = await blobs.get(key);
  const here = describeStore(blobs);
  if (blob === undefined && store === here) {
    throw new StorageError(`The large value ${key} has been deleted from the blob store ${here}. Restore it there.`);
  }
  if (blob === undefined) {
    throw new StorageError(
      `The large value ${key} is in the blob store ${store}, but this process uses ${here}. ` +
        'All workers and clients must share one store: set TENUTO_STORAGE to the same folder or s3:// URL for each.',
    );
  }
  const payload = unpackPayload(key, blob);
  if (!payload)
    throw new StorageError(`The large value ${key} in the blob store ${here} is damaged. Restore it from a backup.`);
  retrieved.add(payload.data!);
  // The copies from when this process stored it would otherwise stay beside those that are about to be made.
  if (blob.length >= HUGE_BYTES) collectGarbage();
  return payload;
}

function describeStore({ location }: BlobStore): string {
  return location.startsWith('s3://') ? location : `${location} on ${hostname()}`;
}
