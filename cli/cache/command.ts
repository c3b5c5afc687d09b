import type { Command } from 'commander';
import { hasExpired, listCacheEntries } from '../../src/features/cache/node/cache-store.js';
import { openBlobs } from '../open-blobs.js';
import { printJson, printLine, printTable } from '../output.js';

interface Flags {
  task?: string;
  json?: boolean;
  expired?: boolean;
}

async function list({ task, json }: Flags): Promise<void> {
  const rows = [];
  for await (const { blob, entry } of listCacheEntries(await openBlobs(), task)) {
    if (!entry || hasExpired(entry)) continue;
    const expires = entry.expires === undefined ? null : new Date(entry.expires).toISOString();
    rows.push({
      task: entry.task,
      key: entry.key,
      created: new Date(entry.created).toISOString(),
      expires,
      bytes: blob.bytes,
    });
  }
  rows.sort((a, b) => a.task.localeCompare(b.task) || a.created.localeCompare(b.created));
  if (json) return printJson(rows);
  const cells = rows.map((row) => [row.task, row.key.slice(0, 12), row.created, row.expires ?? 'never', row.bytes]);
  printTable(['TASK', 'KEY', 'CREATED', 'EXPIRES', 'BYTES'], cells);
}

async function clear({ task, expired, json }: Flags): Promise<void> {
  const blobs = await openBlobs();
  let cleared = 0;
  for await (const { blob, entry } of listCacheEntries(blobs, task)) {
    if (expired && entry && !hasExpired(entry)) continue;
    await blobs.delete(blob.key);
    cleared++;
  }
  if (json) printJson({ cleared });
  else printLine(`Cleared ${cleared} cache ${cleared === 1 ? 'entry' : 'entries'}.`);
}

export function register(program: Command): void {
  const cache = program.command('cache').description('List and clear cached task results');
  const verb = (name: string, description: string): Command =>
    cache
      .command(name)
      .description(description)
      .option('--task <name>', 'only this task')
      .option('--json', 'print JSON');
  verb('ls', 'List the entries that are in force').action(list);
  verb('clear', 'Delete entries').option('--expired', 'only those that are expired or damaged').action(clear);
}
