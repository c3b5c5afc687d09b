import type { Command } from 'commander';
import { UsageError } from '../../src/util/errors.js';
import { parseDuration } from '../../src/features/schedules/parse-time.js';
import { printJson, printLine, printTable } from '../output.js';

interface Options {
  minAge?: string;
  dryRun?: boolean;
  force?: boolean;
  json?: boolean;
}

const LABELS = {
  values: 'Large values',
  parameters: 'Parameters',
  logs: 'Logs',
  records: 'Run records',
  cache: 'Cache entries',
};

async function prune({ minAge, dryRun = false, force, json }: Options): Promise<void> {
  const minAgeSeconds = minAge === undefined ? undefined : parseDuration(minAge);
  if ((minAgeSeconds ?? 0) < 0) throw new UsageError('--min-age cannot be negative.');
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  const { pruneStorage } = await import('../../src/client/prune/prune.js');
  const { pruneExpired } = await import('../../src/features/events/node/prune-log.js');
  const removed = await pruneStorage(backend, { minAgeSeconds, dryRun, force });
  const events = dryRun ? undefined : await pruneExpired(backend);
  if (json) return printJson({ store: backend.blobs.location, dryRun, removed, events });

  printLine(`${dryRun ? 'Would remove' : 'Removed'} from ${backend.blobs.location}:`);
  const kinds = Object.keys(LABELS) as (keyof typeof LABELS)[];
  printTable(
    ['KIND', 'BLOBS', 'BYTES'],
    kinds.map((kind) => [LABELS[kind], removed[kind].blobs, removed[kind].bytes]),
  );
  if (events) printLine(`Also removed ${events} events that were past their retention.`);
}

export function register(program: Command): void {
  program
    .command('storage')
    .description('Manage the blob store')
    .command('prune')
    .description('Remove the blobs that no run, long-lived workflow, schedule or cache entry needs')
    .option('--min-age <duration>', 'spare blobs younger than this, in seconds or as PT1H (default: an hour)')
    .option('--dry-run', 'only say what would be removed')
    .option('--force', 'go ahead although another Temporal server has used this store')
    .option('--json', 'print JSON')
    .action(prune);
}
