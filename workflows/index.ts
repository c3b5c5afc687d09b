/* What `tenuto` is inside Temporal's sandbox. */
import { installDeploying } from '../src/features/deployments/api.js';
import { installSide } from '../src/core/side.js';
import { runDeploymentInFlow } from './deployments/run-deployment.js';
import { loadOptional } from './optional-modules.js';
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

type Artifacts = Record<keyof typeof import('./artifacts/index.js'), (...args: unknown[]) => Promise<string>>;
const ofArtifacts =
  (name: keyof Artifacts) =>
  (...args: unknown[]): Promise<string> =>
    loadOptional<Artifacts>('artifacts')[name](...args);
export const createImageArtifact = ofArtifacts('createImageArtifact');
export const createLinkArtifact = ofArtifacts('createLinkArtifact');
export const createMarkdownArtifact = ofArtifacts('createMarkdownArtifact');
export const createProgressArtifact = ofArtifacts('createProgressArtifact');
export const createTableArtifact = ofArtifacts('createTableArtifact');
export const updateProgressArtifact = ofArtifacts('updateProgressArtifact');
