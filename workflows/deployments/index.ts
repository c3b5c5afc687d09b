import type { Deploying } from '../../src/features/deployments/api.js';
import { nodeOnly } from '../sandbox-side.js';
import { runDeploymentInFlow } from './run-deployment.js';

export const deployingInSandbox: Deploying = {
  serve: () => nodeOnly('serve()', 'Call it from a script.'),
  deploy: () => nodeOnly('deploy()'),
  fromSource: () => nodeOnly('flow.fromSource()', 'Deploy that flow, and call runDeployment().'),
  runDeployment: runDeploymentInFlow,
};
