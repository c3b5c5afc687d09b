import type { DeploymentsClient } from '../../src/features/deployments/node/client.js';
import type { WorkPoolsClient } from '../../src/client/work-pools.js';

// Loaded on use, so that `--help` does not pay for Temporal's SDK.
const backend = async () => (await import('../../worker/backend.js')).sharedBackend();

export const deployments = async (): Promise<DeploymentsClient> =>
  (await import('../../src/features/deployments/node/client.js')).createDeploymentsClient(await backend());

export const workPools = async (): Promise<WorkPoolsClient> =>
  (await import('../../src/client/work-pools.js')).createWorkPoolsClient(await backend());
