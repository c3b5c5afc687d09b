import { flag, jsonObject, segment, text, wholeNumber, withoutUndefined } from '../../util/validation/fields.js';
import { Problems } from '../../util/validation/problems.js';
import { UsageError } from '../../util/errors.js';
import { zoneOfRRule } from './parse-rrule.js';
import { parseDuration, parseInstant } from './parse-time.js';
import type { Schedule, ScheduleInput, Timing } from './schedule.js';
import { ticksOf } from './ticks.js';
import { checkTimeZone } from './time-zone.js';

const KINDS = ['cron', 'interval', 'rrule'] as const;
const KEYS = [...KINDS, 'dayOr', 'anchorDate', 'timezone', 'slug', 'active', 'parameters', 'catchUpSeconds'];
const MAX_INTERVAL_SECONDS = 100 * 366 * 86_400;

function readInterval(value: unknown): number {
  const seconds = parseDuration(value);
  if (seconds >= 1 && seconds <= MAX_INTERVAL_SECONDS) return seconds;
  throw new UsageError(`An interval must be from 1 second to 100 years, and this is ${seconds} seconds.`);
}

/** A rule that has ended is valid, so that a project still deploys after its UNTIL. One that never ticks is a typo. */
function ticking(timing: Timing): Timing {
  if (ticksOf(timing, 0, 1).length > 0) return timing;
  throw new UsageError('No date ever matches it. Check its days, months and limits.');
}

function readTiming(input: ScheduleInput, problems: Problems): Timing | undefined {
  const givenZone = problems.field(input, 'timezone', (value) => checkTimeZone(text(value).trim() || 'UTC'));
  const timezone = givenZone ?? 'UTC';
  const dayOr = problems.field(input, 'dayOr', flag) ?? true;
  const anchorDate = problems.field(input, 'anchorDate', (at) => new Date(parseInstant(at, timezone)).toISOString());
  return (
    problems.field(input, 'cron', (cron) => ticking({ cron: text(cron).trim(), dayOr, timezone })) ??
    problems.field(input, 'interval', (interval) => ({ interval: readInterval(interval), anchorDate, timezone })) ??
    problems.field(input, 'rrule', (value) => {
      const rrule = text(value).trim();
      const ownZone = zoneOfRRule(rrule);
      if (ownZone && givenZone && ownZone !== givenZone) {
        throw new UsageError(`Its DTSTART is in ${ownZone}, but the schedule's timezone is ${givenZone}. Keep one.`);
      }
      return ticking({ rrule, timezone: ownZone ?? timezone });
    })
  );
}

/** Checks a schedule and fills in its defaults. Throws an InvalidSettingsError that lists every problem. */
export function normalizeSchedule(input: ScheduleInput): Schedule {
  const problems = new Problems();
  problems.check([], () => jsonObject(input));
  problems.throwIfAny('The schedule');

  problems.refuseUnknownKeys(input, KEYS);
  const kinds = KINDS.filter((kind) => input[kind] != null);
  if (kinds.length !== 1) {
    const given = kinds.join(' and ') || 'none';
    problems.add([], `A schedule needs exactly one of cron, interval and rrule, and this has ${given}.`);
  }
  // Generated files carry `day_or: true` on every kind of schedule, where it changes nothing.
  if (input.dayOr === false && input.cron == null) problems.add(['dayOr'], 'It applies only to cron. Remove it.');
  if (input.anchorDate != null && input.interval == null) {
    problems.add(['anchorDate'], 'It applies only to an interval. Remove it.');
  }
  const schedule = {
    ...readTiming(input, problems)!,
    slug: problems.field(input, 'slug', segment),
    active: problems.field(input, 'active', flag) ?? true,
    parameters: problems.field(input, 'parameters', jsonObject) ?? {},
    catchUpSeconds: problems.field(input, 'catchUpSeconds', wholeNumber(0)),
  };
  problems.throwIfAny('The schedule');
  return withoutUndefined(schedule);
}
