import { Cron } from 'croner';
import { messageOf, UsageError } from '../../util/errors.js';
import { SECOND, type WallTimes } from './time-zone.js';

const NICKNAMES: Record<string, string> = {
  '@yearly': '0 0 1 1 *',
  '@annually': '0 0 1 1 *',
  '@monthly': '0 0 1 * *',
  '@weekly': '0 0 * * 0',
  '@daily': '0 0 * * *',
  '@midnight': '0 0 * * *',
  '@hourly': '0 * * * *',
};

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

const withNumbers = (field: string, names: string[], first: number): string =>
  names.reduce((result, name, index) => result.replaceAll(name, String(index + first)), field);

/** Rewrites what croner does not read: ranges that wrap around (`22-2`), and steps longer than the field. */
function unwrap(field: string, first: number, last: number): string {
  const size = last - first + 1;
  const capped = field.replace(/(?<=\/)\d+/g, (step) => String(Math.min(Number(step), size)));
  return capped.replace(/(\d+)-(\d+)(?:\/([1-9]\d*))?/g, (range, low: string, high: string, step = '1') => {
    const [from, to] = [Number(low), Number(high)];
    if (from <= to || from > last + 1) return range;
    const values = Array.from({ length: to + size - from + 1 }, (_, i) => ((from - first + i) % size) + first);
    return values.filter((_, i) => i % Number(step) === 0).join(',');
  });
}

/** Prefect's dialect (seconds last, `L5` for the last Friday) in croner's. */
function toCronerPattern(cron: string): string {
  const written = cron.trim().toLowerCase();
  const fields = (Object.hasOwn(NICKNAMES, written) ? NICKNAMES[written]! : written).split(/\s+/);
  if (fields.length < 5 || fields.length > 7) {
    throw new Error('it needs five fields (minute, hour, day of month, month, day of week), such as "0 9 * * 1-5"');
  }
  if (fields.some((field) => /^[hr](\(|\/|$)/.test(field)))
    throw new Error('hashed and random fields are not supported');
  // croner reads a pattern with a colon as a date.
  if (written.includes(':')) throw new Error('it contains a colon');
  const [minute, hour, day, month, weekday, second = '0', year = '*'] = fields as [
    string,
    string,
    string,
    string,
    string,
    string?,
    string?,
  ];
  return [
    unwrap(second, 0, 59),
    unwrap(minute, 0, 59),
    unwrap(hour, 0, 23),
    unwrap(day, 1, 31),
    unwrap(withNumbers(month, MONTHS, 1), 1, 12),
    unwrap(withNumbers(weekday, WEEKDAYS, 0), 0, 6).replace(/l(\d)/g, '$1#l'),
    year,
  ]
    .join(' ')
    .toUpperCase();
}

export function cronWallTimes(cron: string, dayOr: boolean): WallTimes {
  let pattern: Cron;
  try {
    pattern = new Cron(toCronerPattern(cron), { utcOffset: 0, domAndDow: !dayOr, sloppyRanges: true });
  } catch (error) {
    const reason = messageOf(error).replace(/^CronPattern: |\.$/g, '');
    throw new UsageError(`"${cron}" is not a valid cron expression: ${reason}.`);
  }
  return function* (from) {
    let next = pattern.nextRun(new Date(Math.ceil(from / SECOND) * SECOND - SECOND));
    for (; next; next = pattern.nextRun(next)) yield next.getTime();
  };
}
