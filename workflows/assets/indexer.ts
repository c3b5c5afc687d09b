import { continueAsNew, workflowInfo } from '@temporalio/workflow';
import type { AssetActivities } from '../../src/features/assets/indexing.js';
import { systemActivities } from '../entities/activities.js';

/** Moves the inbox of asset records into the lineage table, and ends when it has caught up. */
export async function assetIndexer(): Promise<void> {
  const { buildAssetIndex, publishAssetIndex } = systemActivities<AssetActivities>({
    startToCloseTimeout: '10m',
    heartbeatTimeout: '10s',
  });
  while (!workflowInfo().continueAsNewSuggested) {
    const step = await buildAssetIndex();
    if (step) await publishAssetIndex(step);
    if (!step?.more) return;
  }
  await continueAsNew();
}
