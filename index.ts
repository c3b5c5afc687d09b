/* `tenuto` in Node. Temporal's SDK is loaded only when a flow is run. */
import { createNodeSide } from './activities/node-side.js';
import { installDeploying } from './src/deployments/api.js';
import { installSide } from './src/side.js';
import { defaultBlobs } from './worker/default-blobs.js';
import { deployingInNode } from './worker/deploy/index.js';
import { noteCaller } from './worker/script/callers.js';

// Kept, since under a loader such as tsx each `import()` is a round trip to another thread.
let starting: Promise<typeof import('./worker/script/start-in-script.js')> | undefined;
const flows = () => (starting ??= import('./worker/script/start-in-script.js'));

installSide(
  createNodeSide({
    services: {
      backend: async () => (await import('./worker/backend.js')).sharedBackend(),
      blobs: defaultBlobs,
      mayHaveLimits: async () => (await import('./worker/server/has-server.js')).hasServer(),
    },
    callFlow: async (...args) => (await flows()).callFlow(...args),
    startFlow: async (...args) => (await flows()).startFlow(...args),
    visualize: async (...args) => (await import('./worker/visualize/flow-graph.js')).visualize(...args),
    noteCaller,
  }),
);
installDeploying(deployingInNode);

export * from './src/public.js';
export { addAssetMetadata } from './activities/assets/metadata.js';
