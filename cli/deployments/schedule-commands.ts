import type { Command } from 'commander';
import { describeTiming } from '../../src/features/schedules/describe-timing.js';
import { printJson, printLine, printNote, printTable } from '../output.js';
import { deployments } from './clients.js';

export function addScheduleCommands(parent: Command): void {
  const schedule = parent.command('schedule').description("Manage a deployment's schedules");
  const named = (verb: string, description: string): Command =>
    schedule.command(verb).description(description).argument('<deployment>', 'flow/deployment');
  const ofSlug = (verb: string, description: string): Command =>
    named(verb, description).argument('[slug]', 'one schedule (default: all)');

  named('ls', 'List the schedules, each with its next tick')
    .option('--json', 'print JSON')
    .action(async (id: string, { json }: { json?: boolean }) => {
      const rows = await (await deployments()).listSchedules(id);
      if (json) return printJson(rows);
      printTable(
        ['SLUG', 'STATUS', 'NEXT', 'SCHEDULE'],
        rows.map((row) => [row.slug, row.active ? 'active' : 'paused', row.next, describeTiming(row)]),
      );
    });

  ofSlug('pause', 'Stop a schedule from firing').action(async (id: string, slug?: string) => {
    await (await deployments()).pauseSchedule(id, slug);
    printLine(`Paused ${slug ? `the schedule "${slug}"` : 'the schedules'} of ${id}.`);
  });

  ofSlug('resume', 'Let a schedule fire from now on').action(async (id: string, slug?: string) => {
    const { paused } = await (await deployments()).resumeSchedule(id, slug);
    printLine(`Resumed ${slug ? `the schedule "${slug}"` : 'the schedules'} of ${id}.`);
    if (paused) printNote('The deployment itself is paused, so nothing fires until `tenuto deployment resume`.');
  });

  ofSlug('backfill', 'Start a run for each past tick that has none')
    .requiredOption('--from <time>', "the first instant; with no offset, in the schedule's zone")
    .option('--to <time>', 'the last instant (default: now)')
    .option('--dry-run', 'list the ticks, and start nothing')
    .option('--json', 'print JSON')
    .action(
      async (
        id: string,
        slug: string | undefined,
        options: { from: string; to?: string; dryRun?: boolean; json?: boolean },
      ) => {
        const { from, json, ...rest } = options;
        const runs = await (await deployments()).backfill(id, { from, slug, ...rest });
        if (json) return printJson(runs);
        printTable(
          ['SCHEDULED', 'SLUG', 'RUN'],
          runs.map((run) => [run.scheduledTime, run.slug, run.id]),
        );
      },
    );
}
