import { assetGraph } from '../asset-graph.js';
import type { AssetDetails, AssetSummary, Lineage } from '../types.js';
import { requireCount } from '../../../core/collections/checks.js';
import { UsageError } from '../../../util/errors.js';
import { draw } from '../../pictures/node/draw.js';
import type { PictureOptions } from '../../pictures/format.js';
import { rejectUnknownKeys } from '../../../util/suggest.js';
import { indexNow, SMALL_INBOX } from './indexer.js';
import { LineageBlobs } from './lineage-blobs.js';
import { type LineageTable, readLineage } from './lineage-table.js';
import { inspectAsset, listAssets, traceLineage } from './queries.js';
import type { Backend } from '../../../platform/backend.js';

export interface LineageOptions {
  /** Start from this asset. */
  key?: string;
  /** Start from the assets whose keys begin so. Default: from all. */
  prefix?: string;
  /** How many edges to follow, up and down. Default: all. */
  depth?: number;
}

export interface AssetsClient {
  /** In key order. */
  list(options?: {
    /** Only the assets whose keys begin so. */
    prefix?: string;
    /** The most assets to give. Default: all. */
    limit?: number;
  }): Promise<AssetSummary[]>;
  /** One asset, with its neighbours and materializations. Throws a `NotFoundError` for an unknown key. */
  inspect(
    key: string,
    options?: {
      /** The most materializations to give. Default: 20. */
      history?: number;
    },
  ): Promise<AssetDetails>;
  /**
   * Assets, each with its direct upstreams. By default, all of them.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.assets.lineage({ key: 's3://shop/orders.csv', depth: 1 });
   * ```
   */
  lineage(options?: LineageOptions): Promise<Lineage>;
  /** A picture of the lineage. */
  graph(options?: LineageOptions & PictureOptions): Promise<string>;
}

export function createAssetsClient(backend: Backend): AssetsClient {
  const blobs = new LineageBlobs(backend.blobs);

  async function read<T>(query: (table: LineageTable) => Promise<T>): Promise<T> {
    // Where only scripts run, no worker has indexed what they recorded.
    if ((await blobs.listInbox(SMALL_INBOX)).full) await indexNow(backend);
    return readLineage(backend.blobs, query);
  }

  async function lineage(options: LineageOptions = {}): Promise<Lineage> {
    rejectUnknownKeys(options, ['key', 'prefix', 'depth'], 'assets.lineage');
    const { key, prefix, depth = Infinity } = options;
    requireCount(depth, 'depth');
    if (key !== undefined && prefix !== undefined) throw new UsageError('Give a key or a prefix, not both.');
    return read(async (table) => {
      const keys = key === undefined ? (await listAssets(table, { prefix })).map((asset) => asset.key) : [key];
      return traceLineage(table, keys, depth);
    });
  }

  return {
    async list(options = {}) {
      rejectUnknownKeys(options, ['prefix', 'limit'], 'assets.list');
      requireCount(options.limit ?? Infinity, 'limit');
      return read((table) => listAssets(table, options));
    },
    async inspect(key, options = {}) {
      rejectUnknownKeys(options, ['history'], 'assets.inspect');
      const { history = 20 } = options;
      requireCount(history, 'history');
      return read((table) => inspectAsset(table, key, history));
    },
    lineage,
    async graph(options = {}) {
      rejectUnknownKeys(options, ['key', 'prefix', 'depth', 'format', 'output'], 'assets.graph');
      const { format, output, ...part } = options;
      return draw(async () => assetGraph(await lineage(part)), { format, output });
    },
  };
}
