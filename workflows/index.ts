/* What `tenuto` is inside Temporal's sandbox. */
import { installDeploying } from '../src/deployments/api.js';
import { installSide } from '../src/side.js';
import { deployingInSandbox } from './deployments/index.js';
import { nodeOnly, sandboxSide } from './sandbox-side.js';

installSide(sandboxSide);
installDeploying(deployingInSandbox);

export * from '../src/public.js';
export const addAssetMetadata = (): never => nodeOnly('addAssetMetadata()', 'Call it in the body of materialize().');
