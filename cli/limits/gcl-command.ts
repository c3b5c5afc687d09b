import { Option, type Command } from 'commander';
import { UsageError } from '../../src/util/errors.js';
import { openLimits, parseNumber } from './open.js';
import { printLimit, printLimits } from './print.js';
import { confirm, printJson, printLine } from '../output.js';

interface Flags {
  limit?: number;
  slotDecayPerSecond?: number;
  enable?: boolean;
  disable?: boolean;
  json?: boolean;
  yes?: boolean;
}

const LIMIT = ['-l, --limit <slots>', 'how many slots there are', parseNumber] as const;
const DECAY = ['--slot-decay-per-second <slots>', 'how fast slots taken by rateLimit come back', parseNumber] as const;

export function register(program: Command): void {
  const gcl = program
    .command('gcl')
    .alias('global-concurrency-limit')
    .description('Manage global concurrency and rate limits');

  gcl
    .command('create <name>')
    .description('Make a limit')
    .requiredOption(...LIMIT)
    .option(...DECAY)
    .option('--disable', 'make it inactive')
    .action(async (name: string, { limit, slotDecayPerSecond, disable }: Flags) => {
      await (await openLimits()).create({ name, limit: limit!, slotDecayPerSecond, active: !disable });
      printLine(`Created global concurrency limit "${name}".`);
    });

  gcl
    .command('ls')
    .description('List the limits')
    .option('--json', 'print JSON')
    .action(async ({ json }: Flags) => {
      const limits = await (await openLimits()).list();
      if (json) printJson(limits);
      else printLimits(limits, 'NAME', { global: true });
    });

  gcl
    .command('inspect <name>')
    .description('Show a limit with its usage, holders and waiters')
    .option('--json', 'print JSON')
    .action(async (name: string, { json }: Flags) => {
      const limit = await (await openLimits()).inspect(name);
      if (json) printJson(limit);
      else printLimit(limit, 'NAME');
    });

  gcl
    .command('update <name>')
    .description('Change a limit, also for those who wait for it')
    .option(...LIMIT)
    .option(...DECAY)
    .addOption(new Option('--enable', 'make it active').conflicts('disable'))
    .option('--disable', 'make it inactive')
    .action(async (name: string, { limit, slotDecayPerSecond, enable, disable }: Flags) => {
      const active = disable ? false : enable;
      if ((limit ?? slotDecayPerSecond ?? active) === undefined) {
        throw new UsageError(
          'There is nothing to update. Give --limit, --slot-decay-per-second, --enable or --disable.',
        );
      }
      await (await openLimits()).update(name, { limit, slotDecayPerSecond, active });
      printLine(`Updated global concurrency limit "${name}".`);
    });

  gcl
    .command('reset <name>')
    .description('Take back all slots, and tell their holders')
    .action(async (name: string) => {
      await (await openLimits()).reset(name);
      printLine(`Reset global concurrency limit "${name}".`);
    });

  gcl
    .command('delete <name>')
    .description('Delete a limit, and let its waiters go on')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, flags: Flags) => {
      await confirm(`Delete global concurrency limit "${name}"?`, flags);
      await (await openLimits()).delete(name);
      printLine(`Deleted global concurrency limit "${name}".`);
    });
}
