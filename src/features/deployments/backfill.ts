import { NotFoundError, UsageError } from '../../util/errors.js';
import type { Tick } from '../schedules/due-ticks.js';
import { parseInstant } from '../schedules/parse-time.js';
import type { NamedSchedule } from '../schedules/schedule.js';
import { ticksOf } from '../schedules/ticks.js';
import type { DeploymentRecord } from './deployment.js';
import { deploymentId } from './spec.js';

const MAX_TICKS = 1000;

export interface BackfillOptions {
  /** Text with no offset is local time in the schedule's zone. */
  from: Date | string;
  /** Included. Default: now. */
  to?: Date | string;
  /** Default: every active schedule. */
  slug?: string;
  /** Lists the ticks, and starts nothing. */
  dryRun?: boolean;
}

/** The schedule with that slug, or all of them. */
export function schedulesOf({ spec, schedules }: DeploymentRecord, slug: string | undefined): NamedSchedule[] {
  const chosen = schedules.filter((schedule) => slug === undefined || schedule.slug === slug);
  if (chosen.length > 0) return chosen;
  if (schedules.length === 0) throw new NotFoundError(`${deploymentId(spec)} has no schedules. Deploy it with one.`);
  const slugs = schedules.map((schedule) => schedule.slug).join(', ');
  throw new NotFoundError(`${deploymentId(spec)} has no schedule "${slug}". Its schedules are: ${slugs}.`);
}

export function ticksToBackfill(record: DeploymentRecord, { from, to, slug }: BackfillOptions, now: number): Tick[] {
  const schedules = schedulesOf(record, slug).filter(({ active }) => active || slug !== undefined);
  if (schedules.length === 0) throw new UsageError('Every schedule is paused. Name the one to backfill by its slug.');
  const ticks = schedules.flatMap((schedule) => {
    const first = parseInstant(from, schedule.timezone);
    const last = Math.min(now, to === undefined ? now : parseInstant(to, schedule.timezone));
    if (first > last) throw new UsageError('A backfill must begin in the past, and before it ends.');
    return ticksOf(schedule, first, MAX_TICKS + 1, last).map((at) => ({ schedule, at }));
  });
  if (ticks.length > MAX_TICKS) {
    throw new UsageError(`That period has over ${MAX_TICKS} ticks, so nothing was started. Backfill it in parts.`);
  }
  return ticks.sort((a, b) => a.at - b.at);
}
