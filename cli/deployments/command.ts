import type { Command } from 'commander';
import { describeTiming } from '../../src/features/schedules/describe-timing.js';
import { deployments } from './clients.js';
import { addRunCommand } from './run-command.js';
import { addScheduleCommands } from './schedule-commands.js';
import { confirm, printJson, printLine, printTable } from '../output.js';

export function register(program: Command): void {
  const deployment = program.command('deployment').description('Manage deployments, and start their runs');
  const named = (verb: string, description: string): Command =>
    deployment.command(verb).description(description).argument('<deployment>', 'flow/deployment');

  deployment
    .command('ls')
    .description('List deployments')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const all = await (await deployments()).list();
      if (json) return printJson(all);
      printTable(
        ['NAME', 'STATUS', 'VERSION', 'WORK POOL', 'SCHEDULES'],
        all.map(({ id, paused, version, workPoolName, schedules }) => [
          id,
          paused ? 'paused' : 'active',
          version,
          workPoolName,
          schedules.map(describeTiming).join('; '),
        ]),
      );
    });

  named('inspect', 'Print a deployment, with its history of versions')
    .option('--json', 'print JSON (the default)')
    .action(async (id: string) => printJson(await (await deployments()).inspect(id)));

  addRunCommand(deployment);

  named('pause', 'Stop its schedules from firing').action(async (id: string) => {
    await (await deployments()).pause(id);
    printLine(`Paused ${id}.`);
  });

  named('resume', 'Let its schedules fire from now on').action(async (id: string) => {
    await (await deployments()).resume(id);
    printLine(`Resumed ${id}.`);
  });

  named('delete', 'Delete a deployment, with its schedules and triggers')
    .option('-y, --yes', 'do not ask')
    .action(async (id: string, options: { yes?: boolean }) => {
      await confirm(`Delete the deployment ${id}?`, options);
      await (await deployments()).delete(id);
      printLine(`Deleted ${id}.`);
    });

  addScheduleCommands(deployment);
}
