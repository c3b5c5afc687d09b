/* `tenuto` in Node. */
import './worker/install-side.js';

export * from './src/public/index.js';
export { addAssetMetadata } from './activities/assets/metadata.js';
export * from './src/features/artifacts/api.js';
export type { ArtifactOptions } from './src/features/artifacts/types.js';
