import { flag, jsonObject, safeWholeNumber, segment, text } from '../../util/validation/checks.js';
import { FieldReader, withoutUndefined } from '../../util/validation/field-reader.js';
import { Problems } from '../../util/validation/problems.js';
import { UsageError } from '../../util/errors.js';
import { zoneOfRRule } from './parse-rrule.js';
import { parseDuration, parseInstant } from './parse-time.js';
import type { Schedule, ScheduleInput, Timing } from './schedule.js';
import { ticksOf } from './ticks.js';
import { checkTimeZone } from './time-zone.js';

const KINDS = ['cron', 'interval', 'rrule'] as const;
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

function readTiming(fields: FieldReader): Timing | undefined {
  const givenZone = fields.optional('timezone', (value) => checkTimeZone(text(value).trim() || 'UTC'));
  const timezone = givenZone ?? 'UTC';
  const dayOr = fields.optional('dayOr', flag) ?? true;
  const anchorDate = fields.optional('anchorDate', (at) => new Date(parseInstant(at, timezone)).toISOString());
  const byCron = fields.optional('cron', (cron) => ticking({ cron: text(cron).trim(), dayOr, timezone }));
  const byInterval = fields.optional('interval', (interval) => ({
    interval: readInterval(interval),
    anchorDate,
    timezone,
  }));
  const byRule = fields.optional('rrule', (value) => {
    const rrule = text(value).trim();
    const ownZone = zoneOfRRule(rrule);
    if (ownZone && givenZone && ownZone !== givenZone) {
      throw new UsageError(`Its DTSTART is in ${ownZone}, but the schedule's timezone is ${givenZone}. Keep one.`);
    }
    return ticking({ rrule, timezone: ownZone ?? timezone });
  });
  return byCron ?? byInterval ?? byRule;
}

/** Checks a schedule and fills in its defaults. Throws an InvalidSettingsError that lists every problem. */
export function normalizeSchedule(input: ScheduleInput): Schedule {
  const problems = new Problems();
  problems.check([], () => jsonObject(input));
  problems.throwIfAny('The schedule');

  const fields = new FieldReader(input);
  const kinds = KINDS.filter((kind) => fields.has(kind));
  if (kinds.length !== 1) {
    const given = kinds.join(' and ') || 'none';
    fields.refuse(null, `A schedule needs exactly one of cron, interval and rrule, and this has ${given}.`);
  }
  // Generated files carry `day_or: true` on every kind of schedule, where it changes nothing.
  if (input.dayOr === false && input.cron == null) fields.refuse('dayOr', 'It applies only to cron. Remove it.');
  if (input.anchorDate != null && input.interval == null) {
    fields.refuse('anchorDate', 'It applies only to an interval. Remove it.');
  }
  const schedule = {
    ...readTiming(fields)!,
    slug: fields.optional('slug', segment),
    active: fields.optional('active', flag) ?? true,
    parameters: fields.optional('parameters', jsonObject) ?? {},
    catchUpSeconds: fields.optional('catchUpSeconds', safeWholeNumber(0)),
  };
  fields.finish('The schedule');
  return withoutUndefined(schedule);
}
