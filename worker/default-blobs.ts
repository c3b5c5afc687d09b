import { setting } from '../src/platform/settings.js';
import type { BlobStore } from '../src/platform/storage/blob-store.js';
import { withCodecs } from '../src/platform/storage/encoded-store.js';
import { blobStoreLocation, openBlobStore } from '../src/platform/storage/open-blob-store.js';
import { lazyCodecs } from './codec/codec-setting.js';
import { currentBackendProvider } from '../src/platform/backend-providers.js';

let blobs: BlobStore | undefined;

/** The store for a task that runs outside any flow, which can use the cache without a server. */
export function defaultBlobs(): BlobStore {
  const location = (): string => blobStoreLocation(setting('TEMPORAL_NAMESPACE') ?? 'default');
  const provided = currentBackendProvider()?.blobs;
  if (provided) return provided;
  blobs ??= withCodecs(openBlobStore(location()), lazyCodecs());
  return blobs;
}
