/* What `tenuto` is inside Temporal's sandbox. */
import { installSide } from '../src/side.js';
import { nodeOnly, sandboxSide } from './sandbox-side.js';

installSide(sandboxSide);

export * from '../src/public.js';
export const addAssetMetadata = (): never => nodeOnly('addAssetMetadata()', 'Call it in the body of materialize().');
