import { UsageError } from '../../util/errors.js';
import { toInstant } from './time-zone.js';

const DATE_TIME =
  /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ]\s*(\d\d?)(?::?(\d\d))?(?::?(\d\d)(\.\d+)?)?\s*(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

interface WrittenTime {
  wallTime: number;
  hasTimeOfDay: boolean;
  /** `Z`, or an offset such as `+02:00`. */
  suffix?: string;
}

/** Reads an ISO 8601 date or date and time, with or without separators. */
export function parseWrittenTime(written: string): WrittenTime {
  const [, year, month, day, hour, minute = '00', second = '00', fraction = '', suffix] =
    DATE_TIME.exec(written.trim()) ?? [];
  const plain = `${year}-${month}-${day}T${(hour ?? '').padStart(2, '0')}:${minute}:${second}`;
  const wallTime = Date.parse(`${plain}${fraction.slice(0, 4)}Z`);
  // Date.parse turns 30 February into March.
  if (Number.isNaN(wallTime) || !new Date(wallTime).toISOString().startsWith(plain)) {
    throw new UsageError(`"${written}" is not a valid time. Write it as 2030-01-31T09:00:00Z, or as 2030-01-31.`);
  }
  return { wallTime, hasTimeOfDay: hour !== undefined, suffix: suffix?.toUpperCase() };
}

/** The instant that a Date or a written time means. Text with no offset is local time in `zone`. */
export function parseInstant(value: unknown, zone = 'UTC'): number {
  if (typeof value !== 'string') {
    const instant = (value as Partial<Date> | undefined)?.getTime?.() ?? NaN;
    if (Number.isNaN(instant)) throw new UsageError('A time must be a valid Date, or text like 2030-01-31T09:00:00Z.');
    return instant;
  }
  const { wallTime, suffix } = parseWrittenTime(value);
  if (suffix === undefined) return toInstant(wallTime, zone);
  const [, sign, hours = 0, minutes = 0] = /^([+-])(\d\d):?(\d\d)?/.exec(suffix) ?? [];
  return wallTime - (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}

const ISO_DURATION = /^P(?:([\d.]+)W)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/i;
const CLOCK_DURATION = /^()(?:(\d+) ?d(?:ays?)?,? ?)?(\d+):(\d\d):(\d\d(?:\.\d+)?)$/i;
const UNIT_SECONDS = [604_800, 86_400, 3600, 60, 1];

/** Seconds, from a number, an ISO 8601 duration or `HH:MM:SS`. */
export function parseDuration(value: unknown): number {
  const written = String(value).trim();
  const parts = (ISO_DURATION.exec(written) ?? CLOCK_DURATION.exec(written))?.slice(1);
  const seconds = parts?.reduce((sum, part, i) => sum + Number(part ?? 0) * UNIT_SECONDS[i]!, 0) ?? Number(written);
  if (written !== '' && Number.isFinite(seconds)) return seconds;
  if (/^P\d+[YM]/i.test(written)) throw new UsageError('Months and years vary in length. Use cron or rrule for them.');
  throw new UsageError(`"${written}" is not a duration. Write seconds (600), ISO 8601 (PT10M) or 00:10:00.`);
}
