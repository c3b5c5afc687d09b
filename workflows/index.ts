/* What `tenuto` is inside Temporal's sandbox. */
import { installDeploying } from '../src/features/deployments/api.js';
import { installSide } from '../src/core/side.js';
import { deployingInSandbox } from './deployments/index.js';
import { nodeOnly, sandboxSide } from './sandbox-side.js';

installSide(sandboxSide);
installDeploying(deployingInSandbox);

export * from '../src/public/index.js';
export const addAssetMetadata = (): never => nodeOnly('addAssetMetadata()', 'Call it in the body of materialize().');
