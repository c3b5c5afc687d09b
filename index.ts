/* `tenuto` in Node. Temporal's SDK is loaded only when a flow is run. */
import { createNodeSide } from './activities/node-side.js';
import { setting } from './src/settings.js';
import { installSide } from './src/side.js';
import type { BlobStore } from './src/storage/blob-store.js';
import { blobStoreLocation, openBlobStore } from './src/storage/open-blob-store.js';
import { noteCaller } from './worker/script/callers.js';

const flows = () => import('./worker/script/start-in-script.js');
let blobs: BlobStore | undefined;

installSide(
  createNodeSide({
    services: {
      backend: async () => (await import('./worker/backend.js')).sharedBackend(),
      // A task that runs outside any flow can use the cache without a server.
      blobs: () => (blobs ??= openBlobStore(blobStoreLocation(setting('TEMPORAL_NAMESPACE') ?? 'default'))),
    },
    callFlow: async (...args) => (await flows()).callFlow(...args),
    startFlow: async (...args) => (await flows()).startFlow(...args),
    visualize: async (...args) => (await import('./worker/visualize/flow-graph.js')).visualize(...args),
    noteCaller,
  }),
);

export * from './src/public.js';
export { addAssetMetadata } from './activities/assets/metadata.js';
