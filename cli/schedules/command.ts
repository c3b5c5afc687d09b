import type { Command } from 'commander';
import { UsageError } from '../../src/util/errors.js';
import { printJson, printLine } from '../output.js';

const MAX_COUNT = 100_000;

interface PreviewOptions {
  cron?: string;
  interval?: string;
  rrule?: string;
  dayOr: boolean;
  timezone?: string;
  anchorDate?: string;
  from?: string;
  count: string;
  json?: boolean;
}

async function preview({ from, count, json, ...input }: PreviewOptions): Promise<void> {
  const { normalizeSchedule } = await import('../../src/features/schedules/normalize-schedule.js');
  const { parseInstant } = await import('../../src/features/schedules/parse-time.js');
  const { ticksOf } = await import('../../src/features/schedules/ticks.js');
  if (!/^[1-9]\d*$/.test(count) || Number(count) > MAX_COUNT) {
    throw new UsageError(`--count must be a whole number from 1 to ${MAX_COUNT}, not "${count}".`);
  }
  // As for a deployment made now, whose first tick comes one interval later.
  const now = new Date();
  const isAnchoredNow = input.interval !== undefined && from === undefined;
  const schedule = normalizeSchedule({ anchorDate: isAnchoredNow ? now : undefined, ...input });
  const start = from === undefined ? now.getTime() + 1 : parseInstant(from, schedule.timezone);
  const ticks = ticksOf(schedule, start, Number(count)).map((tick) => new Date(tick).toISOString());
  if (json) return printJson(ticks);
  const local = new Intl.DateTimeFormat('en-GB', { timeZone: schedule.timezone, dateStyle: 'full', timeStyle: 'long' });
  for (const tick of ticks) printLine(`${tick}  ${local.format(new Date(tick))}`);
}

export function register(program: Command): void {
  program
    .command('schedule')
    .description('Try schedules out')
    .command('preview')
    .description('Print the instants at which a schedule would fire')
    .option('--cron <expression>', 'a cron expression')
    .option('--interval <duration>', 'seconds, ISO 8601 (PT10M) or HH:MM:SS')
    .option('--rrule <rule>', 'an iCalendar recurrence rule')
    .option('--no-day-or', 'with --cron: a day must match both day-of-month and day-of-week')
    .option('--timezone <zone>', 'an IANA zone (default: UTC)')
    .option('--anchor-date <time>', 'with --interval: one of its ticks (default: --from)')
    .option('--from <time>', 'the earliest instant to print (default: now)')
    .option('--count <n>', 'how many to print', '10')
    .option('--json', 'print an array of ISO strings')
    .action(preview);
}
