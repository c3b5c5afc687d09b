import type { Command } from 'commander';
import { createArtifactsClient, findArtifacts } from '../../src/features/artifacts/node/client.js';
import type { ArtifactType } from '../../src/features/artifacts/types.js';
import { parseWholeNumber } from '../event-options.js';
import { ARTIFACT_COLUMNS, artifactRow } from '../flow-runs/artifact-row.js';
import { openBlobs } from '../open-blobs.js';
import { confirm, printJson, printLine, printNote, printTable } from '../output.js';
import { printArtifact } from './print-artifact.js';
import { plural } from '../../src/util/plural.js';

interface ListFlags {
  key?: string;
  flowRun?: string;
  type?: ArtifactType;
  all?: boolean;
  limit: string;
  json?: boolean;
}

async function list({ key, flowRun, type, all, json, ...flags }: ListFlags): Promise<void> {
  const limit = parseWholeNumber('--limit', flags.limit, 1);
  const client = createArtifactsClient(await openBlobs());
  const found = await client.list({ key, flowRunId: flowRun, type, all, limit: limit + 1 });
  const artifacts = found.slice(0, limit);
  if (json) printJson(artifacts);
  else {
    const rows = artifacts.map((artifact) => [...artifactRow(artifact), artifact.flowRunId]);
    printTable([...ARTIFACT_COLUMNS, 'FLOW RUN'], rows);
  }
  if (found.length > limit) printNote('There are more: raise --limit.');
}

async function inspect(keyOrId: string, flags: { limit: string; json?: boolean }): Promise<void> {
  const limit = parseWholeNumber('--limit', flags.limit, 1);
  const blobs = await openBlobs();
  const client = createArtifactsClient(blobs);
  const found = await findArtifacts(blobs, keyOrId, limit + 1);
  const versions = [];
  for (const { id } of found.slice(0, limit)) versions.push(await client.get(id));
  if (flags.json) printJson(versions);
  for (const [index, version] of flags.json ? [] : versions.entries()) {
    if (index > 0) printLine('');
    printArtifact(version);
  }
  if (found.length > limit) printNote('There are earlier versions: raise --limit.');
}

const counted = (count: number): string => plural(count, 'artifact');

async function remove(keyOrId: string, flags: { yes?: boolean }): Promise<void> {
  const blobs = await openBlobs();
  const found = await findArtifacts(blobs, keyOrId, Infinity);
  await confirm(`Delete ${counted(found.length)}?`, flags);
  printLine(`Deleted ${counted(await createArtifactsClient(blobs).delete(keyOrId))}.`);
}

export function register(program: Command): void {
  const artifact = program.command('artifact').alias('artifacts').description('List, show and delete artifacts');
  artifact
    .command('ls')
    .description('List the latest version of each key, newest first')
    .option('--key <key>', 'the versions of this key')
    .option('--flow-run <id>', 'all that this run and its tasks made, by its whole id')
    .option('--type <type>', 'only markdown, table, link, image or progress')
    .option('-a, --all', 'every version, and those without a key')
    .option('--limit <n>', 'at most this many', '100')
    .option('--json', 'print JSON')
    .action(list);
  artifact
    .command('inspect')
    .description("Show an artifact, or a key's versions, newest first")
    .argument('<key-or-id>')
    .option('--limit <n>', 'at most this many versions', '10')
    .option('--json', 'print a JSON list')
    .action(inspect);
  artifact
    .command('delete')
    .description('Delete an artifact, or every version of a key')
    .argument('<key-or-id>')
    .option('-y, --yes', 'do not ask')
    .action(remove);
}
