import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { normalizeSchedule } from '../../../src/features/schedules/normalize-schedule.js';
import type { ScheduleInput } from '../../../src/features/schedules/schedule.js';
import { ticksOf } from '../../../src/features/schedules/ticks.js';

const preview = (input: ScheduleInput, from: string, count: number): string[] =>
  ticksOf(normalizeSchedule(input), Date.parse(from), count).map((tick) => new Date(tick).toISOString().slice(0, 16));

describe.each<[string, (time: string) => ScheduleInput]>([
  ['cron', (hour) => ({ cron: `30 ${hour} * * *` })],
  ['interval', (hour) => ({ interval: 'P1D', anchorDate: `2020-01-01 0${hour}:30` })],
  ['rrule', (hour) => ({ rrule: `FREQ=DAILY;BYHOUR=${hour};BYMINUTE=30` })],
])('a daily %s', (_kind, dailyAt) => {
  const timezone = 'America/New_York';

  test('fires once on the day that skips its time', () => {
    expect(preview({ ...dailyAt('2'), timezone }, '2027-03-13T00:00Z', 3)).toEqual([
      '2027-03-13T07:30',
      '2027-03-14T07:30',
      '2027-03-15T06:30',
    ]);
  });

  test('fires once on the day that repeats its time', () => {
    expect(preview({ ...dailyAt('1'), timezone }, '2027-11-06T00:00Z', 3)).toEqual([
      '2027-11-06T05:30',
      '2027-11-07T05:30',
      '2027-11-08T06:30',
    ]);
  });
});

test('ticks rise, and do not depend on where the search starts', () => {
  const timing = fc.constantFrom<ScheduleInput>(
    { cron: '*/20 * * * *' },
    { cron: '10,50 0-3 * * *' },
    { cron: '30 2 * * *' },
    { interval: 1234.5, anchorDate: '2020-01-01' },
    { interval: 86_400, anchorDate: '2020-01-01T02:15' },
    { rrule: 'FREQ=MINUTELY;INTERVAL=25' },
    { rrule: 'RRULE:FREQ=HOURLY;BYMINUTE=10\nRRULE:FREQ=HOURLY;INTERVAL=2;BYMINUTE=10,40' },
  );
  const change = fc.constantFrom(
    ['America/New_York', '2027-03-14T07:00Z'],
    ['America/New_York', '2027-11-07T06:00Z'],
    ['Australia/Lord_Howe', '2024-10-05T15:30Z'],
    ['Australia/Lord_Howe', '2024-04-06T15:00Z'],
  );
  const property = fc.property(timing, change, fc.integer({ min: -7_200_000, max: 7_200_000 }), (input, at, shift) => {
    const schedule = normalizeSchedule({ ...input, timezone: at[0] });
    const from = Date.parse(at[1]) + shift;
    const ticks = ticksOf(schedule, from, 8);
    expect(ticks).toHaveLength(8);
    ticks.forEach((tick, index) => {
      expect(ticksOf(schedule, index === 0 ? from : ticks[index - 1]! + 1, 1)).toEqual([tick]);
      expect(ticksOf(schedule, tick, 1)).toEqual([tick]);
    });
  });
  fc.assert(property, { seed: 7, numRuns: 150 });
});

test('a frequent rrule is not walked from its start', () => {
  expect(preview({ rrule: 'FREQ=SECONDLY;INTERVAL=60' }, '2090-01-01T00:00:01Z', 1)).toEqual(['2090-01-01T00:01']);
  expect(preview({ rrule: 'FREQ=MINUTELY;BYDAY=MO;BYHOUR=9' }, '2090-01-01T00:00Z', 1)).toEqual(['2090-01-02T09:00']);
});

test("a DTSTART's zone is the schedule's", () => {
  const rrule = 'DTSTART;TZID=Europe/Berlin:20270701T090000\\nRRULE:FREQ=DAILY';
  expect(preview({ rrule }, '2027-01-01T00:00Z', 1)).toEqual(['2027-07-01T07:00']);
});

test('a rule that has ended is valid, and has no ticks', () => {
  expect(preview({ rrule: 'FREQ=DAILY;COUNT=2' }, '2027-01-01T00:00Z', 5)).toEqual([]);
});

test.each([600, '600', 'PT10M', '00:10:00'])('the interval %j is ten minutes', (interval) => {
  expect(normalizeSchedule({ interval, cron: null })).toEqual({
    interval: 600,
    timezone: 'UTC',
    active: true,
    parameters: {},
  });
});

test.each<[object, string]>([
  [{}, 'exactly one of cron, interval and rrule, and this has none'],
  [{ cron: '* * * * *', interval: 5 }, 'this has cron and interval'],
  [{ cron: '* * *' }, 'needs five fields'],
  [{ cron: '61 * * * *' }, 'not a valid cron expression'],
  [{ cron: '*/0 * * * *' }, 'not a valid cron expression'],
  [{ cron: '0 30-2 * * *' }, 'not a valid cron expression'],
  [{ cron: 'H * * * *' }, 'hashed and random'],
  [{ cron: '0 0 30 2 *' }, 'No date ever matches'],
  [{ cron: '@daily', timezone: 'Europe/Berln' }, 'Did you mean "Europe/Berlin"?'],
  [{ cron: '@daily', timezone: '+02:00' }, 'not an IANA time zone'],
  [{ cron: '@daily', anchorDate: '2027-01-01' }, 'only to an interval'],
  [{ cron: '@daily', time_zone: 'UTC' }, 'Did you mean "timezone"?'],
  [{ interval: 0 }, 'from 1 second'],
  [{ interval: 'P1M' }, 'Use cron or rrule'],
  [{ interval: 'soon' }, 'not a duration'],
  [{ interval: 5, anchorDate: '2027-02-30' }, 'not a valid time'],
  [{ interval: 5, dayOr: false }, 'only to cron'],
  [{ rrule: 'BYHOUR=9' }, 'needs a FREQ'],
  [{ rrule: 'FREQ=DAILY;INTERVAL=0' }, 'not a valid INTERVAL'],
  [{ rrule: 'FREQ=DAILY;BYHOURS=9' }, 'Did you mean "BYHOUR"?'],
  [{ rrule: 'FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30' }, 'Check its'],
  [{ rrule: 'DTSTART;TZID=Asia/Tokyo:20270101T090000\nRRULE:FREQ=DAILY', timezone: 'UTC' }, 'Keep one'],
])('%j is refused', (input, message) => {
  expect(() => normalizeSchedule(input)).toThrow(message);
});
