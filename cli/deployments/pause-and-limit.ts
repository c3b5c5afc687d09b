import type { Command } from 'commander';
import { printLine } from '../output.js';
import { toCount } from './flags.js';

type Settings = { paused?: boolean; concurrencyLimit?: number | null };

/** The verbs that work pools and work queues share. `subcommand` makes a command whose first argument is the name. */
export function addPauseAndLimit<Options>(
  noun: string,
  subcommand: (verb: string, description: string) => Command,
  update: (name: string, settings: Settings, options: Options) => Promise<unknown>,
): void {
  async function change(name: string, settings: Settings, options: Options, result: string): Promise<void> {
    await update(name, settings, options);
    printLine(`The ${noun} "${name}" ${result}.`);
  }
  subcommand('pause', 'Hold back runs that have not begun').action((name: string, options: Options) =>
    change(name, { paused: true }, options, 'is paused'),
  );
  subcommand('resume', 'Let runs begin again').action((name: string, options: Options) =>
    change(name, { paused: false }, options, 'is resumed'),
  );
  subcommand('set-concurrency-limit', 'Limit how many runs are under way at once')
    .argument('<limit>', 'a whole number', toCount)
    .action((name: string, limit: number, options: Options) =>
      change(name, { concurrencyLimit: limit }, options, `has a limit of ${limit}`),
    );
  subcommand('clear-concurrency-limit', 'Remove the limit').action((name: string, options: Options) =>
    change(name, { concurrencyLimit: null }, options, 'has no limit'),
  );
}
