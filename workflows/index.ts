/* What `tenuto` is inside Temporal's sandbox. */
import { installDeploying } from '../src/features/deployments/api.js';
import { installSide } from '../src/core/side.js';
import { runDeploymentInFlow } from './deployments/run-deployment.js';
import { nodeOnly, sandboxSide } from './sandbox-side.js';

installSide(sandboxSide);
installDeploying({
  serve: () => nodeOnly('serve()', 'Call it from a script.'),
  deploy: () => nodeOnly('deploy()'),
  fromSource: () => nodeOnly('flow.fromSource()', 'Deploy that flow, and call runDeployment().'),
  runDeployment: runDeploymentInFlow,
});

export * from '../src/public/index.js';
export const addAssetMetadata = (): never => nodeOnly('addAssetMetadata()', 'Call it in the body of materialize().');
