import type { Command } from 'commander';
import { printJson, printLine, printNote, printTable } from '../output.js';

const OUTCOMES = ['created', 'updated', 'deleted', 'unchanged'] as const;

async function importFrom(path: string, { dryRun = false, json }: { dryRun?: boolean; json?: boolean }): Promise<void> {
  const file = await (await import('../../src/project/export/export-file.js')).ExportFile.read(path);
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  const { importConfiguration } = await import('../../src/project/export/import-configuration.js');
  const { items, warnings } = await importConfiguration(backend, file, { dryRun });
  for (const warning of warnings) printNote(`Warning: ${warning}`);
  if (json) return printJson({ dryRun, items, warnings });
  if (items.length === 0) return printLine(`${path} lists nothing to import.`);
  printTable(
    ['KIND', 'NAME', 'OUTCOME'],
    items.map(({ kind, name, outcome }) => [kind, name, outcome]),
  );
  const totals = OUTCOMES.flatMap((outcome) => {
    const count = items.filter((item) => item.outcome === outcome).length;
    return count > 0 ? [`${count} ${outcome}`] : [];
  });
  printLine(`${totals.join(', ')}.${dryRun ? ' This was a dry run, so nothing was changed.' : ''}`);
}

export function register(program: Command): void {
  program
    .command('import <file>')
    .description('Apply a file from `tenuto export`. What it does not name is left alone')
    .option('--dry-run', 'check the file, and only say what would change')
    .option('--json', 'print JSON')
    .action(importFrom);
}
