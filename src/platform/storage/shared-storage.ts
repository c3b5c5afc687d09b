import { type DataConverter, ExternalStorage, type StorageDriverSelectContext } from '@temporalio/common';
import type { BlobStore } from './blob-store.js';
import { createStorageDriver, PAYLOAD_THRESHOLD_BYTES } from './data-converter.js';

export type StorageTarget = StorageDriverSelectContext['target'];

/**
 * The user's converter, able to read Tenuto's large payloads as well. Those that `isTenutos` claims are stored in
 * `blobs`. The rest stay in the history, or go to the user's own external storage, as they would without Tenuto.
 */
export function withBlobStorage(
  given: DataConverter | undefined,
  blobs: BlobStore,
  isTenutos: (target: StorageTarget) => boolean,
): DataConverter {
  const own = createStorageDriver(blobs);
  const theirs = given?.externalStorage;
  const externalStorage = new ExternalStorage({
    drivers: [own, ...(theirs?.drivers.filter(({ name }) => name !== own.name) ?? [])],
    concurrency: theirs?.concurrency,
    payloadSizeThreshold: Math.min(PAYLOAD_THRESHOLD_BYTES, theirs?.payloadSizeThreshold ?? Infinity),
    driverSelector(context, payload) {
      const bytes = payload.data?.length ?? 0;
      const theirsStartsLower = theirs !== undefined && theirs.payloadSizeThreshold <= PAYLOAD_THRESHOLD_BYTES;
      if (isTenutos(context.target)) return theirsStartsLower && bytes < PAYLOAD_THRESHOLD_BYTES ? null : own;
      if (!theirs || (!theirsStartsLower && bytes < theirs.payloadSizeThreshold)) return null;
      const chosen = theirs.driverSelector(context, payload);
      return chosen?.name === own.name ? own : chosen;
    },
  });
  return { ...given, externalStorage };
}
