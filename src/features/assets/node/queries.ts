import { type AssetRow, lastPart, rowKey, type Stamp } from '../rows.js';
import type { AssetDetails, AssetSummary, Lineage, Materialization } from '../types.js';
import { NotFoundError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import type { LineageTable } from './lineage-table.js';

function summaryOf(key: string, { described, success, failure }: AssetRow): AssetSummary {
  const failedLast = failure && (!success || failure.time > success.time);
  const status = failedLast ? 'failed' : success ? 'succeeded' : 'external';
  return { key, ...described?.properties, status, ...(success && { lastMaterialized: success.time }) };
}

/** An asset's edges are those of the run that last made it, so a dependency that the code has dropped goes away. */
const isCurrent = (edge: Stamp, downstream: AssetRow | undefined): boolean =>
  edge.run === (downstream?.success ?? downstream?.failure)?.run;

const rowOf = (table: LineageTable, key: string): Promise<AssetRow | undefined> => table.get(rowKey('asset', key));

async function requireRow(table: LineageTable, key: string): Promise<AssetRow> {
  const row = await rowOf(table, key);
  if (row) return row;
  const siblings = await listAssets(table, { prefix: key.slice(0, key.lastIndexOf('/') + 1), limit: 200 });
  const hint = didYouMean(
    key,
    siblings.map((sibling) => sibling.key),
  );
  throw new NotFoundError(
    `No task has materialized or depended on "${key}".${hint} \`tenuto asset ls\` lists the assets.`,
  );
}

async function upstreamOf(table: LineageTable, key: string, row: AssetRow) {
  const edges = await table.all<Stamp>(rowKey('up', key, ''));
  const upstream = edges.filter(([, edge]) => isCurrent(edge, row)).map(([edgeKey]) => lastPart(edgeKey));
  const rows = await Promise.all(upstream.map((other) => rowOf(table, other)));
  const newerUpstream = upstream.filter((_, at) => row.success && (rows[at]?.success?.time ?? '') > row.success.time);
  return { stale: newerUpstream.length > 0, newerUpstream, upstream };
}

async function downstreamOf(table: LineageTable, key: string): Promise<string[]> {
  const edges = await table.all<Stamp>(rowKey('down', key, ''));
  const rows = await Promise.all(edges.map(([edgeKey]) => rowOf(table, lastPart(edgeKey))));
  return edges.filter(([, edge], at) => isCurrent(edge, rows[at])).map(([edgeKey]) => lastPart(edgeKey));
}

async function historyOf(table: LineageTable, key: string, limit: number): Promise<Materialization[]> {
  // A task run that a lost worker repeats is recorded at two times. The later is the one that its flow saw.
  const byRun = new Map<string, Materialization>();
  for await (const rows of table.scan<Materialization>(rowKey('history', key, ''))) {
    for (const [, made] of rows) {
      if (byRun.size >= limit) return [...byRun.values()];
      if (!byRun.has(made.taskRun.id)) byRun.set(made.taskRun.id, made);
    }
  }
  return [...byRun.values()];
}

export async function listAssets(table: LineageTable, { prefix = '', limit = Infinity }): Promise<AssetSummary[]> {
  const assets: AssetSummary[] = [];
  for await (const rows of table.scan<AssetRow>(rowKey('asset', prefix))) {
    for (const [key, row] of rows) {
      assets.push(summaryOf(lastPart(key), row));
      if (assets.length >= limit) return assets;
    }
  }
  return assets;
}

export async function inspectAsset(table: LineageTable, key: string, historyLimit: number): Promise<AssetDetails> {
  const [[row, upstream], downstream, history] = await Promise.all([
    requireRow(table, key).then(async (found) => [found, await upstreamOf(table, key, found)] as const),
    downstreamOf(table, key),
    historyOf(table, key, historyLimit),
  ]);
  return { ...summaryOf(key, row), ...upstream, downstream, history };
}

/** The assets given, and all that are up or down from them within `depth` edges. */
export async function traceLineage(table: LineageTable, keys: string[], depth: number): Promise<Lineage> {
  const found = new Map<string, Lineage[number]>();
  async function add(key: string): Promise<string[]> {
    if (!found.has(key)) {
      const row = await requireRow(table, key);
      const { stale, upstream } = await upstreamOf(table, key, row);
      found.set(key, { ...summaryOf(key, row), stale, upstream });
    }
    return found.get(key)!.upstream;
  }
  for (const neighboursOf of [add, (key: string) => add(key).then(() => downstreamOf(table, key))]) {
    const seen = new Set<string>();
    let frontier = keys;
    for (let step = 0; step <= depth && frontier.length > 0; step++) {
      for (const key of frontier) seen.add(key);
      const neighbours = await Promise.all(frontier.map(neighboursOf));
      frontier = [...new Set(neighbours.flat())].filter((key) => !seen.has(key));
    }
  }
  return [...found.keys()].sort().map((key) => found.get(key)!);
}
