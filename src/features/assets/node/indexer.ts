import { WorkflowFailedError } from '@temporalio/client';
import { ASSET_INDEXER, type AssetActivities } from '../indexing.js';
import { rowsOf } from '../rows.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { SYSTEM_TASK_QUEUE } from '../../../core/entities/entity-type.js';
import type { Backend } from '../../../platform/backend.js';
import { LineageBlobs, pageKey } from './lineage-blobs.js';
import { Pages } from './pages.js';

/** An inbox below these bounds is quicker to read than to index. */
export const SMALL_INBOX = { blobs: 32, bytes: 128 * 1024 };
const ONE_STEP = { blobs: 2000, bytes: 8 * 1024 * 1024 };

/**
 * An activity that has timed out may still be running, so the work is in two halves. A late build writes only pages
 * that nothing points at, and a late publish repeats what the workflow has already decided.
 */
export function createIndexSteps(store: BlobStore, pageScale = 1): AssetActivities {
  const blobs = new LineageBlobs(store);
  return {
    async buildAssetIndex() {
      const { entries, full } = await blobs.listInbox(ONE_STEP);
      if (entries.length === 0) return undefined;
      const rows = (await blobs.readInbox(entries)).flatMap((record) => [...rowsOf(record)]);
      const { snapshot, older } = await blobs.readSnapshot();
      const pages = new Pages(blobs, pageScale);
      const root = await pages.insert(snapshot.root, rows);
      return {
        snapshot: { version: 1, generation: snapshot.generation + 1, root, replaced: pages.replaced },
        obsolete: [...entries.map(({ key }) => key), ...older, ...snapshot.replaced.map(pageKey)],
        more: full,
      };
    },
    async publishAssetIndex({ snapshot, obsolete }) {
      await blobs.writeSnapshot(snapshot);
      await blobs.delete(obsolete);
    },
  };
}

/** Starts the indexer, or joins the one that is running: its workflow id is what makes it the only writer. */
export function startIndexer(backend: Backend): Promise<{ result(): Promise<unknown> }> {
  return backend.temporal.workflow.start(ASSET_INDEXER, {
    workflowId: ASSET_INDEXER,
    taskQueue: SYSTEM_TASK_QUEUE,
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
}

export async function indexNow(backend: Backend): Promise<void> {
  try {
    await backend.withSystemWorker(async () => (await startIndexer(backend)).result());
  } catch (error) {
    // Reading is right without an index. If a blob is damaged, the reader meets it too and says which.
    if (!(error instanceof WorkflowFailedError)) throw error;
  }
}
