import type { Command } from 'commander';
import { printJson } from '../output.js';
import { openLimits } from './open.js';
import { printDeclaredLimit, printDeclaredLimits } from './print.js';

export function register(program: Command): void {
  const limit = program.command('limit').description('Show the limits that tasks, flows and deployments declare');

  limit
    .command('ls')
    .description('List the limits, with their usage')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const all = await (await openLimits()).declared.list();
      if (json) printJson(all);
      else printDeclaredLimits(all);
    });

  limit
    .command('inspect <name>')
    .description('Show the keys, holders and waiters of a task, a flow or a flow/deployment')
    .option('--key <key>', 'only this key')
    .option('--json', 'print JSON')
    .action(async (name: string, { key, json }: { key?: string; json?: boolean }) => {
      const found = await (await openLimits()).declared.inspect(name, { key });
      if (json) printJson(found);
      else found.forEach(printDeclaredLimit);
    });
}
