import { UsageError } from '../../util/errors.js';
import { didYouMean } from '../../util/suggest.js';
import { parseInstant, parseWrittenTime } from './parse-time.js';
import { checkTimeZone } from './time-zone.js';

const MAX_LENGTH = 6500;
const DEFAULT_START = Date.UTC(2020, 0, 1);

export interface RecurrenceRule {
  /** The rule's parts, less UNTIL. */
  parts: Record<string, string>;
  /** A wall time. */
  until: number;
}

interface Recurrence {
  /** A wall time. */
  start: number;
  rules: RecurrenceRule[];
  excludedRules: RecurrenceRule[];
  dates: number[];
  excludedDates: number[];
}

const numbersIn = (least: number, most: number) => (value: string) =>
  value.split(',').every((item) => /^[+-]?\d+$/.test(item) && +item >= least && +item <= most && (least >= 0 || +item));

const PARTS: Record<string, (value: string) => boolean> = {
  FREQ: (value) => /^(YEAR|MONTH|WEEK|DAI|HOUR|MINUTE|SECOND)LY$/.test(value),
  INTERVAL: (value) => /^0*[1-9]\d{0,8}$/.test(value),
  COUNT: (value) => /^0*[1-9]\d{0,4}$/.test(value),
  UNTIL: (value) => Boolean(parseWrittenTime(value)),
  WKST: (value) => /^(MO|TU|WE|TH|FR|SA|SU)$/.test(value),
  BYDAY: (value) => value.split(',').every((day) => /^([+-]?([1-9]|[1-4]\d|5[0-3]))?(MO|TU|WE|TH|FR|SA|SU)$/.test(day)),
  BYSECOND: numbersIn(0, 59),
  BYMINUTE: numbersIn(0, 59),
  BYHOUR: numbersIn(0, 23),
  BYMONTH: numbersIn(1, 12),
  BYMONTHDAY: numbersIn(-31, 31),
  BYYEARDAY: numbersIn(-366, 366),
  BYWEEKNO: numbersIn(-53, 53),
  BYSETPOS: numbersIn(-366, 366),
};

function parseRule(written: string): RecurrenceRule {
  const all: Record<string, string> = {};
  for (const part of written.toUpperCase().split(';').filter(Boolean)) {
    const [name = '', value = ''] = part.replace(/^BYWEEKDAY=/, 'BYDAY=').split('=');
    const isValid = PARTS[name];
    if (!isValid) throw new UsageError(`An rrule has no part "${name}".${didYouMean(name, Object.keys(PARTS))}`);
    if (!isValid(value)) throw new UsageError(`"${value}" is not a valid ${name} in an rrule.`);
    all[name] = value;
  }
  const { UNTIL, ...parts } = all;
  if (!parts.FREQ) throw new UsageError('An rrule needs a FREQ, as in "FREQ=WEEKLY;BYDAY=MO".');
  return { parts, until: UNTIL ? parseWrittenTime(UNTIL).wallTime : Infinity };
}

function readLines(rrule: string): { name: string; zone?: string; value: string }[] {
  if (rrule.length > MAX_LENGTH) throw new UsageError(`An rrule may have ${MAX_LENGTH} characters at most.`);
  // A shell leaves `\n` as two characters.
  return rrule
    .trim()
    .split(/(?:\s|\\n)+/)
    .map((line) => {
      const [, name = 'RRULE', settings = '', value = line] = /^([a-z]+)(;[^:]*)?:(.*)$/i.exec(line) ?? [];
      const zone = /;TZID="?([^;"]+)/i.exec(settings)?.[1];
      return { name: name.toUpperCase(), zone: zone && checkTimeZone(zone), value };
    });
}

/** The zone that the rule's DTSTART names, if any. */
export const zoneOfRRule = (rrule: string): string | undefined =>
  readLines(rrule).find(({ name }) => name === 'DTSTART')?.zone;

/** As in Prefect, times are local to the schedule's zone even when they end in `Z`. */
export function parseRRule(rrule: string, scheduleZone: string): Recurrence {
  const found: Recurrence = { start: DEFAULT_START, rules: [], excludedRules: [], dates: [], excludedDates: [] };
  for (const { name, zone = scheduleZone, value } of readLines(rrule)) {
    const dates = (): number[] => value.split(',').map((date) => parseInstant(date.replace(/Z$/i, ''), zone));
    if (name === 'DTSTART') found.start = parseWrittenTime(value).wallTime;
    else if (name === 'RRULE') found.rules.push(parseRule(value));
    else if (name === 'EXRULE') found.excludedRules.push(parseRule(value));
    else if (name === 'RDATE') found.dates.push(...dates());
    else if (name === 'EXDATE') found.excludedDates.push(...dates());
    else throw new UsageError(`An rrule has no "${name}" line. Use DTSTART, RRULE, RDATE, EXRULE or EXDATE.`);
  }
  if (found.rules.length + found.dates.length === 0) throw new UsageError('An rrule needs an RRULE or RDATE line.');
  return found;
}
