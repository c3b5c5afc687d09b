import { configuredTarget } from '../src/platform/connection/configured-target.js';
import { setting } from '../src/platform/settings.js';
import type { BlobStore } from '../src/platform/storage/blob-store.js';
import { withCodecs } from '../src/platform/storage/encoded-store.js';
import { blobStoreLocation, openBlobStore } from '../src/platform/storage/open-blob-store.js';
import { loadCodecs } from '../worker/codec/codec-setting.js';

/** For a command that needs only the blob store, and so starts no server. */
export async function openBlobs(): Promise<BlobStore> {
  const namespace = (await configuredTarget(process.env))?.namespace ?? setting('TEMPORAL_NAMESPACE') ?? 'default';
  return withCodecs(openBlobStore(blobStoreLocation(namespace)), await loadCodecs());
}
