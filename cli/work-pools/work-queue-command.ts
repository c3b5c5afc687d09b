import type { Command } from 'commander';
import { workPools } from '../deployments/clients.js';
import { toCount } from '../deployments/flags.js';
import { addPauseAndLimit } from '../deployments/pause-and-limit.js';
import { confirm, printJson, printLine, printTable } from '../output.js';

interface Options {
  pool: string;
  json?: boolean;
  yes?: boolean;
  priority?: number;
  limit?: number;
}

export function register(program: Command): void {
  const queue = program.command('work-queue').description("Manage a work pool's queues");
  const inPool = (verb: string, description: string): Command =>
    queue.command(verb).description(description).requiredOption('-p, --pool <name>', 'the work pool');
  const named = (verb: string, description: string): Command =>
    inPool(verb, description).argument('<name>', 'the work queue');

  named('create', 'Make a work queue')
    .option('-q, --priority <n>', '1 goes first (default: last)', toCount)
    .option('-l, --limit <n>', 'how many runs may be under way at once', toCount)
    .action(async (name: string, { pool, priority, limit }: Options) => {
      const made = await (await workPools()).createQueue(pool, name, { priority, concurrencyLimit: limit });
      printLine(`Created the work queue "${name}" with priority ${made.priority}.`);
    });

  inPool('ls', 'List the queues of a work pool')
    .option('--json', 'print JSON')
    .action(async ({ pool, json }: Options) => {
      const { queues } = await (await workPools()).inspect(pool);
      if (json) return printJson(queues);
      printTable(
        ['NAME', 'STATUS', 'PRIORITY', 'LIMIT'],
        queues.map((row) => [row.name, row.paused ? 'paused' : 'active', row.priority, row.concurrencyLimit]),
      );
    });

  named('inspect', 'Print a work queue')
    .option('--json', 'print JSON (the default)')
    .action(async (name: string, { pool }: Options) => {
      const { queueOf } = await import('../../src/features/work-pools/node/store.js');
      printJson(queueOf(await (await workPools()).inspect(pool), name));
    });

  named('set-priority', "Change a work queue's priority")
    .argument('<priority>', '1 goes first', toCount)
    .action(async (name: string, priority: number, { pool }: Options) => {
      await (await workPools()).updateQueue(pool, name, { priority });
      printLine(`The work queue "${name}" has priority ${priority}.`);
    });

  addPauseAndLimit('work queue', named, async (name, settings, { pool }: Options) =>
    (await workPools()).updateQueue(pool, name, settings),
  );

  named('delete', 'Delete a work queue that no deployment uses')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, options: Options) => {
      await confirm(`Delete the work queue "${name}"?`, options);
      await (await workPools()).deleteQueue(options.pool, name);
      printLine(`Deleted the work queue "${name}".`);
    });
}
