import type { AssetDescription } from '../../core/definitions/assets.js';
import type { JsonObject } from '../../util/json.js';

/** One task run's making of one asset. */
export interface Materialization {
  key: string;
  status: 'succeeded' | 'failed';
  /** When the task run ended, in ISO 8601. */
  time: string;
  /** Why it failed. */
  message?: string;
  metadata: JsonObject;
  upstream: string[];
  taskRun: { id: string; name: string; task: string };
  /** Absent for a task that was called outside any flow. */
  flowRun?: { id: string; name: string; flow: string; deployment?: string };
}

export interface AssetSummary extends AssetDescription {
  /** How the latest materialization ended; `external` for an asset that is only depended on. */
  status: 'succeeded' | 'failed' | 'external';
  /** The time of the latest materialization that succeeded. */
  lastMaterialized?: string;
}

export interface AssetDetails extends AssetSummary {
  /** Whether an upstream was materialized after this asset. */
  stale: boolean;
  /** The upstreams that were. */
  newerUpstream: string[];
  upstream: string[];
  downstream: string[];
  /** Newest first. */
  history: Materialization[];
}

/** Assets, each with its direct upstreams. */
export type Lineage = (AssetSummary & { stale: boolean; upstream: string[] })[];
