export const ASSET_INDEXER = 'tenuto-asset-indexer';

/** A page of the lineage table, and how many levels of pages are below it. */
export interface PageRef {
  page: string;
  height: number;
}

/** One version of the table. */
export interface Snapshot {
  version: 1;
  generation: number;
  root?: PageRef;
  /** Pages that only the snapshot before this one uses. They go one snapshot later, so that its readers can finish. */
  replaced: string[];
}

interface IndexStep {
  snapshot: Snapshot;
  /** Blobs that nobody needs once `snapshot` is published. */
  obsolete: string[];
  /** Whether the inbox held more than this step took. */
  more: boolean;
}

export interface AssetActivities {
  /** Writes the pages of the next snapshot, which no reader sees yet. */
  buildAssetIndex(): Promise<IndexStep | undefined>;
  publishAssetIndex(step: IndexStep): Promise<void>;
}
