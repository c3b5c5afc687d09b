import { heartbeat } from '@temporalio/activity';
import type { AssetActivities } from '../../src/features/assets/indexing.js';
import { createIndexSteps } from '../../src/features/assets/node/indexer.js';
import type { Backend } from '../../src/platform/backend.js';

/** A step may take long on a slow store, yet a worker that ends in the middle of one must be noticed soon. */
async function heartbeating<T>(work: Promise<T>): Promise<T> {
  const timer = setInterval(heartbeat, 1000);
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}

export function createAssetActivities(backend: Backend): AssetActivities {
  const steps = createIndexSteps(backend.blobs);
  return {
    buildAssetIndex: () => heartbeating(steps.buildAssetIndex()),
    publishAssetIndex: (step) => heartbeating(steps.publishAssetIndex(step)),
  };
}
