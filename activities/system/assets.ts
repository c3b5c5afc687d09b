import { heartbeat } from '@temporalio/activity';
import type { AssetActivities } from '../../src/assets/indexing.js';
import { createIndexSteps } from '../../src/client/assets/indexer.js';
import type { Backend } from '../../src/client/backend.js';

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
