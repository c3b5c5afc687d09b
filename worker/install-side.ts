/* Gives the public API its Node side. Temporal's SDK is loaded only when a flow is run. */
import { createNodeSide } from '../activities/node-side.js';
import { installDeploying } from '../src/features/deployments/api.js';
import { installSide } from '../src/core/side.js';
import { defaultBlobs } from './default-blobs.js';
import { deployingInNode } from './deployments/index.js';
import { noteCaller } from './script/callers.js';
import { withEmptyContext } from '../src/platform/async-context.js';

// Cached, since under a loader such as tsx each `import()` is a round trip to another thread.
let starting: Promise<typeof import('./script/start-in-script.js')> | undefined;

function flows(): NonNullable<typeof starting> {
  starting ??= withEmptyContext(() => import('./script/start-in-script.js'));
  return starting;
}

installSide(
  createNodeSide({
    services: {
      backend: async () => (await import('./backend.js')).sharedBackend(),
      blobs: defaultBlobs,
      mayHaveLimits: async () => (await import('../src/platform/connection/has-server.js')).hasServer(),
    },
    callFlow: async (...args) => (await flows()).callFlow(...args),
    startFlow: async (...args) => (await flows()).startFlow(...args),
    visualize: async (...args) => (await import('../activities/pictures/flow-graph.js')).visualize(...args),
    noteCaller,
  }),
);
installDeploying(deployingInNode);
