import type { Command } from 'commander';
import { openLimits, parseNumber } from './open.js';
import { printLimit, printLimits } from './print.js';
import { confirm, printJson, printLine } from '../output.js';

interface Flags {
  flow?: boolean;
  json?: boolean;
  yes?: boolean;
}

const limitsFor = async ({ flow }: Flags) => (await openLimits())[flow ? 'labels' : 'tags'];
const heading = ({ flow }: Flags): string => (flow ? 'LABEL' : 'TAG');
const named = (tag: string, { flow }: Flags): string => `concurrency limit on the ${flow ? 'label' : 'tag'} "${tag}"`;

export function register(program: Command): void {
  const limits = program.command('concurrency-limit').description("Manage limits on tasks' tags and flows' labels");
  const verb = (usage: string, description: string) =>
    limits.command(usage).description(description).option('--flow', 'a label of flow runs, not a tag of task runs');

  verb('create <tag>', 'Make a limit, or change its size')
    .argument('<limit>', 'how many may run at once', parseNumber)
    .action(async (name: string, limit: number, flags: Flags) => {
      await (await limitsFor(flags)).create({ name, limit });
      printLine(`Set the ${named(name, flags)} to ${limit}.`);
    });

  verb('ls', 'List the limits')
    .option('--json', 'print JSON')
    .action(async (flags: Flags) => {
      const all = await (await limitsFor(flags)).list();
      if (flags.json) printJson(all);
      else printLimits(all, heading(flags), { global: false });
    });

  verb('inspect <tag>', 'Show a limit with its usage, holders and waiters')
    .option('--json', 'print JSON')
    .action(async (name: string, flags: Flags) => {
      const limit = await (await limitsFor(flags)).inspect(name);
      if (flags.json) printJson(limit);
      else printLimit(limit, heading(flags));
    });

  verb('reset <tag>', 'Take back all slots, and tell their holders').action(async (name: string, flags: Flags) => {
    await (await limitsFor(flags)).reset(name);
    printLine(`Reset the ${named(name, flags)}.`);
  });

  verb('delete <tag>', 'Delete a limit, and let its waiters go on')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, flags: Flags) => {
      await confirm(`Delete the ${named(name, flags)}?`, flags);
      await (await limitsFor(flags)).delete(name);
      printLine(`Deleted the ${named(name, flags)}.`);
    });
}
