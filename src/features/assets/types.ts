import type { AssetDescription } from '../../core/definitions/assets.js';
import type { JsonObject } from '../../util/json.js';

/** One task run's making of one asset. */
export interface Materialization {
  /** The asset's URI. */
  key: string;
  /** Whether the task run completed. */
  status: 'succeeded' | 'failed';
  /** When the task run ended, in ISO 8601. */
  time: string;
  /** The message of the run's final state, such as why it failed. Cut at 1,000 characters. */
  message?: string;
  /** What the task gave to `addAssetMetadata`. */
  metadata: JsonObject;
  /** The keys of the assets that it was made from. */
  upstream: string[];
  /** The tool that made it, from the option `by`. */
  by?: string;
  /** The run that made it. `task` is the task's name. */
  taskRun: { id: string; name: string; task: string };
  /** Absent for a task that was called outside any flow. */
  flowRun?: {
    id: string;
    name: string;
    flow: string;
    /** `flow/deployment`, if the run was started from one. */
    deployment?: string;
  };
}

/** An asset's properties, and how its latest materialization ended. */
export interface AssetSummary extends AssetDescription {
  /** How the latest materialization ended; `external` for an asset that is only depended on. */
  status: 'succeeded' | 'failed' | 'external';
  /** The time of the latest materialization that succeeded. */
  lastMaterialized?: string;
}

/** An asset with its neighbours and its materializations. */
export interface AssetDetails extends AssetSummary {
  /** Whether an upstream was materialized after this asset. */
  stale: boolean;
  /** The upstreams that were. */
  newerUpstream: string[];
  /** The keys of the assets that it is made directly from. */
  upstream: string[];
  /** The keys of the assets that are made directly from it. */
  downstream: string[];
  /** Newest first. */
  history: Materialization[];
}

/** Assets, each with its direct upstreams. */
export type Lineage = (AssetSummary & {
  /** Whether a direct upstream was materialized after this asset. */
  stale: boolean;
  /** The keys of the assets that it is made directly from. */
  upstream: string[];
})[];
