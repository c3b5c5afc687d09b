import type { AssetActivities } from '../../src/features/assets/indexing.js';
import { createIndexSteps } from '../../src/features/assets/node/indexer.js';
import type { Backend } from '../../src/platform/backend.js';
import { withHeartbeats } from '../liveness/with-heartbeats.js';

export function createAssetActivities(backend: Backend): AssetActivities {
  const steps = createIndexSteps(backend.blobs);
  return {
    buildAssetIndex: () => withHeartbeats(steps.buildAssetIndex()),
    publishAssetIndex: (step) => withHeartbeats(steps.publishAssetIndex(step)),
  };
}
