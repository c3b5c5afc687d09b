import type { Command } from 'commander';
import { assetGraph } from '../../src/features/assets/asset-graph.js';
import { keyTree } from '../../src/features/assets/key-tree.js';
import type { AssetDetails } from '../../src/features/assets/types.js';
import type { AssetsClient, LineageOptions } from '../../src/features/assets/node/client.js';
import { parseWholeNumber } from '../event-options.js';
import { printJson, printLine, printNote, printTable } from '../output.js';
import { type PictureFlags, printPicture, withPictureFlags } from '../pictures/print-picture.js';

async function assets(): Promise<AssetsClient> {
  const { sharedBackend } = await import('../../worker/backend.js');
  const { createAssetsClient } = await import('../../src/features/assets/node/client.js');
  return createAssetsClient(await sharedBackend());
}

const count = (flag: string) => (written: string) => parseWholeNumber(flag, written, 1);

async function list(prefix: string | undefined, { limit, json }: { limit?: number; json?: boolean }): Promise<void> {
  const found = await (await assets()).list({ prefix, limit });
  if (json) return printJson(found);
  if (found.length === 0) {
    return printNote(
      prefix ? `No asset's key starts with ${prefix}.` : 'No assets yet. A `materialize` task records one.',
    );
  }
  printTable(
    ['ASSET', 'STATUS', 'LAST MATERIALIZED', 'NAME'],
    keyTree(found).map(({ depth, text, asset }) => [
      '  '.repeat(depth) + text,
      asset?.status,
      asset?.lastMaterialized,
      asset?.name,
    ]),
  );
}

function printDetails(asset: AssetDetails): void {
  const newer = new Set(asset.newerUpstream);
  const fields = {
    Key: asset.key,
    Name: asset.name,
    Description: asset.description,
    Owners: asset.owners?.join(', '),
    URL: asset.url,
    Status: asset.stale ? `${asset.status}, stale: an upstream is newer` : asset.status,
    Materialized: asset.lastMaterialized ?? 'never',
    Upstream: asset.upstream.map((key) => (newer.has(key) ? `${key} (newer)` : key)).join('\n') || 'none',
    Downstream: asset.downstream.join('\n') || 'none',
  };
  for (const [label, text] of Object.entries(fields)) {
    text?.split('\n').forEach((line, at) => printLine((at === 0 ? label : '').padEnd(14) + line));
  }
  if (asset.history.length === 0) return;
  printLine('');
  printTable(
    ['TIME', 'STATUS', 'FLOW', 'FLOW RUN', 'TASK', 'DETAILS'],
    asset.history.map(({ time, status, flowRun, taskRun, message, metadata, by }) => {
      const details = [by && `by ${by}`, message, Object.keys(metadata).length > 0 && JSON.stringify(metadata)];
      return [time, status, flowRun?.flow, flowRun?.id, taskRun.task, details.filter(Boolean).join(' ')];
    }),
  );
}

async function inspect(key: string, { history, json }: { history?: number; json?: boolean }): Promise<void> {
  (json ? printJson : printDetails)(await (await assets()).inspect(key, { history }));
}

function graph(key: string | undefined, { prefix, depth, ...flags }: LineageOptions & PictureFlags): Promise<void> {
  return printPicture(async () => assetGraph(await (await assets()).lineage({ key, prefix, depth })), flags);
}

export function register(program: Command): void {
  const asset = program.command('asset').description('Look at assets and their lineage');
  asset
    .command('ls')
    .description('List assets, grouped by scheme and path')
    .argument('[prefix]', 'only keys that start with this')
    .option('--limit <n>', 'at most this many', count('--limit'))
    .option('--json', 'print JSON')
    .action(list);
  asset
    .command('inspect')
    .description("Show an asset's history, its upstream and downstream assets, and whether it is stale")
    .argument('<key>')
    .option('--history <n>', 'how many materializations to show (default: 20)', count('--history'))
    .option('--json', 'print JSON')
    .action(inspect);
  withPictureFlags(asset.command('graph'))
    .description('Draw the lineage of one asset, or of all')
    .argument('[key]')
    .option('--prefix <text>', 'start from the assets whose keys start with this')
    .option('--depth <n>', 'follow at most this many edges up and down', count('--depth'))
    .action(graph);
}
