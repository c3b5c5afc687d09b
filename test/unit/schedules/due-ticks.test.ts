import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dueTicks } from '../../../src/features/schedules/due-ticks.js';
import { normalizeSchedule } from '../../../src/features/schedules/normalize-schedule.js';
import type { NamedSchedule, ScheduleInput } from '../../../src/features/schedules/schedule.js';
import { ticksOf } from '../../../src/features/schedules/ticks.js';

const named = (input: ScheduleInput, slug = 's'): NamedSchedule => ({ ...normalizeSchedule(input), slug });
const START = Date.parse('2027-01-01T00:00Z');

/** What the deployment's workflow does when it wakes at each of `wakes`. */
function fired(schedules: NamedSchedule[], wakes: number[]): string[] {
  const runs: string[] = [];
  let from: number | null = START;
  for (const now of wakes) {
    while (from !== null && from <= now) {
      const { due, next } = dueTicks(schedules, from, now);
      runs.push(...due.map(({ schedule, at }) => `${schedule.slug} ${new Date(at).toISOString()}`));
      from = next;
    }
  }
  return runs;
}

test('every previewed tick fires exactly once, whenever the scheduler wakes', () => {
  const schedules = [
    named({ interval: 7, anchorDate: '2020-01-01' }, 'a'),
    named({ cron: '* * * * * */10' }, 'b'),
    named({ cron: '* * * * *' }, 'c'),
    named({ rrule: 'DTSTART:20270101T000100\nRRULE:FREQ=MINUTELY;COUNT=3' }, 'd'),
  ];
  const property = fc.property(fc.array(fc.nat(1_000_000), { minLength: 1, maxLength: 6 }), (delays) => {
    const wakes = delays.map((delay) => START + delay).sort((a, b) => a - b);
    const previewed = schedules.flatMap((schedule) =>
      ticksOf(schedule, START, Infinity, wakes.at(-1)).map((at) => `${schedule.slug} ${new Date(at).toISOString()}`),
    );
    expect(fired(schedules, wakes).sort()).toEqual(previewed.sort());
  });
  fc.assert(property, { seed: 11, numRuns: 30 });
});

test.each<[ScheduleInput, string[]]>([
  [{ cron: '*/30 * * * *' }, ['05T11:30', '05T12:00']],
  [{ cron: '0 6 * * *' }, ['05T06:00']],
  [{ cron: '0 6 * * *', catchUpSeconds: 3600 }, []],
  [{ cron: '0 6 * * *', catchUpSeconds: 172_800 }, ['04T06:00', '05T06:00']],
  [{ cron: '0 * * * *', catchUpSeconds: 0 }, []],
  [{ cron: '5 12 * * *', catchUpSeconds: 0 }, ['05T12:05']],
  [{ cron: '0 6 9 * *' }, []],
  [{ cron: '* * * * *', active: false }, []],
])('after four days down, %j catches up on %j', (input, wanted) => {
  const runs = fired([named(input)], [Date.parse('2027-01-05T12:05:02Z')]);
  expect(runs).toEqual(wanted.map((time) => `s 2027-01-${time}:00.000Z`));
});
