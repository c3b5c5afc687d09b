import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { normalizeSchedule } from '../../../src/features/schedules/normalize-schedule.js';
import type { ScheduleInput } from '../../../src/features/schedules/schedule.js';
import { ticksOf } from '../../../src/features/schedules/ticks.js';

interface Case {
  schedule: ScheduleInput;
  from: string;
  /** Null if Prefect refuses the schedule. */
  ticks: string[] | null;
}

// Written by scripts/record-schedule-oracle.py.
const RECORD = new URL('../../fixtures/schedules/prefect-oracle.jsonl', import.meta.url);
const cases = readFileSync(RECORD, 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line) as Case);

const instants = ({ schedule, from }: Case): number[] => ticksOf(normalizeSchedule(schedule), Date.parse(from), 8);
const written = (instant: number): string => new Date(instant).toISOString().replace('.000', '');
const agrees = (item: Case): boolean => instants(item).map(written).join() === item.ticks?.join();
const local = (item: Case, options: Intl.DateTimeFormatOptions): string[] => {
  const format = new Intl.DateTimeFormat('en-GB', { ...options, timeZone: item.schedule.timezone! });
  return instants(item).map((instant) => format.format(instant));
};
const gaps = (item: Case): number[] => instants(item).flatMap((at, i, all) => (i ? (at - all[i - 1]!) / 1000 : []));

/** The table "Differences from Prefect" in docs/schedules.md, each with what Tenuto does in its place. */
const DIFFERENCES: { name: string; covers(item: Case): boolean; check(item: Case): void }[] = [
  {
    name: 'an interval that is not whole days is elapsed time',
    covers: ({ schedule }) => Number(schedule.interval ?? 0) % 86_400 !== 0,
    check: (item) => expect(new Set(gaps(item))).toEqual(new Set([item.schedule.interval])),
  },
  {
    name: 'an interval of whole days returns to its local time after a skipped one',
    covers: ({ schedule }) => schedule.interval !== undefined,
    check(item) {
      const { anchorDate, timezone } = item.schedule;
      const atAnchor = new Date(anchorDate!).toLocaleTimeString('en-GB', { timeZone: timezone! });
      const times = local(item, { timeStyle: 'medium' });
      expect(times.at(-1)).toBe(atAnchor);
      expect(times.filter((time) => time !== atAnchor).length).toBeLessThanOrEqual(1);
    },
  },
  {
    name: "an rrule's skipped time moves forward, as cron's does",
    covers: ({ schedule }) => schedule.rrule !== undefined && schedule.timezone !== 'Asia/Tokyo',
    check({ schedule: { rrule, timezone }, ...rest }) {
      const cron = rrule!.includes('HOURLY') ? '0 * * * *' : '30 1,2 * * *';
      expect(instants({ ...rest, schedule: { rrule, timezone } })).toEqual(
        instants({ ...rest, schedule: { cron, timezone } }),
      );
    },
  },
  {
    name: 'a step in day-of-month does not miss 1 March',
    covers: ({ schedule }) => schedule.cron === '0 0 */10 * *',
    check: (item) => expect(instants(item)).toContain(Date.parse('2027-03-01T00:00Z')),
  },
  {
    name: 'a range with equal ends is one value',
    covers: ({ schedule }) => schedule.cron === '0 5-5 * * *',
    check: (item) => expect(new Set(local(item, { timeStyle: 'short' }))).toEqual(new Set(['05:00'])),
  },
  {
    name: 'day_or holds for an nth weekday too',
    covers: ({ schedule }) => schedule.cron === '0 0 1-7 * 1#1',
    check: (item) => expect(local(item, { day: 'numeric' }).join()).toBe('1,2,3,4,5,6,7,1'),
  },
  {
    name: 'W and a year field are accepted',
    covers: ({ ticks }) => ticks === null,
    check(item) {
      const wanted = item.schedule.cron!.includes('W') ? '2027-05-14T00:00:00Z' : '2030-01-01T00:00:00Z';
      expect(instants(item).map(written)).toContain(wanted);
    },
  },
];

describe('against Prefect', () => {
  const differing = cases.filter((item) => !agrees(item));
  const reasonFor = (item: Case) => DIFFERENCES.find(({ covers }) => covers(item));

  test('every case agrees, or differs for a documented reason', () => {
    expect(differing.filter((item) => !reasonFor(item))).toEqual([]);
    expect({ cases: cases.length, differing: differing.length }).toEqual({ cases: 290, differing: 25 });
  });

  test.each(DIFFERENCES)('$name', (difference) => {
    const covered = differing.filter((item) => reasonFor(item) === difference);
    expect(covered).not.toEqual([]);
    for (const item of covered) difference.check(item);
  });
});
