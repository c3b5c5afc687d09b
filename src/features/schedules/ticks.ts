import { cronWallTimes } from './cron.js';
import { intervalTicks } from './interval.js';
import { rruleTicks } from './rrule.js';
import type { Timing } from './schedule.js';
import { inTimeZone } from './time-zone.js';

const END_OF_TIME = Date.UTC(9999, 0, 1);

function allTicks(timing: Timing, from: number): Iterable<number> {
  if ('cron' in timing) return inTimeZone(cronWallTimes(timing.cron, timing.dayOr), timing.timezone, from);
  if ('rrule' in timing) return rruleTicks(timing.rrule, timing.timezone, from);
  const anchor = timing.anchorDate === undefined ? from : Date.parse(timing.anchorDate);
  return intervalTicks(timing.interval, anchor, timing.timezone, from);
}

/**
 * The first `count` ticks from `from` to `to`, both included, as instants in order.
 * Previews, backfills and live schedules all ask this function, and a tick does not depend on where the search starts.
 */
export function ticksOf(timing: Timing, from: number, count: number, to = END_OF_TIME): number[] {
  const ticks: number[] = [];
  for (const tick of allTicks(timing, from)) {
    if (tick > to) break;
    ticks.push(tick);
    if (ticks.length >= count) break;
  }
  return ticks;
}
