import type { JsonObject } from '../json.js';

export interface AssetProperties {
  name?: string;
  description?: string;
  owners?: readonly string[];
  url?: string;
}

export interface AssetDescription extends AssetProperties {
  /** A URI, such as `s3://bucket/data.csv`. */
  key: string;
}

/** An asset's key, or its key with properties. */
export type Asset = string | AssetDescription;

/** One asset, several, or a function that computes them from a call's arguments. */
export type Assets<Args extends readonly unknown[] = unknown[]> =
  Asset | readonly Asset[] | ((call: { args: Args }) => Asset | readonly Asset[]);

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

/** The assets that a materialization or a subflow was found to depend on. Stored in histories. */
export interface UpstreamAssets {
  assets: string[];
  /** For a subflow: those that come with one parameter only. */
  byParameter?: [name: string, assets: string[]][];
}
