import type { ClientPlugin } from '@temporalio/client';
import { blobStoreLocation, openBlobStore } from '../platform/storage/open-blob-store.js';
import { withBlobStorage } from '../platform/storage/shared-storage.js';

/**
 * Lets a plain Temporal client read the large values of flow runs, which are in the blob store.
 *
 * @example
 * ```ts
 * import { Client } from '@temporalio/client';
 * import { tenutoClientPlugin } from 'tenuto/client';
 *
 * const client = new Client({ plugins: [tenutoClientPlugin()] });
 * ```
 */
export function tenutoClientPlugin(): ClientPlugin {
  return {
    name: 'tenuto',
    configureClient(options) {
      const blobs = openBlobStore(blobStoreLocation(options.namespace ?? 'default'));
      return { ...options, dataConverter: withBlobStorage(options.dataConverter, blobs, () => false) };
    },
  };
}
