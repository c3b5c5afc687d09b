import type { NamedSchedule } from './schedule.js';
import { ticksOf } from './ticks.js';
import { SECOND } from './time-zone.js';

const DEFAULT_CATCH_UP_SECONDS = 3600;
/** A tick is always handled a little after its time, and that is not downtime. */
const ON_TIME_SECONDS = 10;
const TICKS_AT_ONCE = 50;

export interface Tick {
  schedule: NamedSchedule;
  at: number;
}

function lastTick(schedule: NamedSchedule, from: number, to: number): number[] {
  for (let span = DEFAULT_CATCH_UP_SECONDS * SECOND; ; span *= 2) {
    const ticks = ticksOf(schedule, Math.max(from, to - span), Infinity, to);
    if (ticks.length > 0 || to - span <= from) return ticks.slice(-1);
  }
}

/** The schedule's next ticks that are to fire, be they due or still to come. */
function upcoming(schedule: NamedSchedule, from: number, now: number): number[] {
  const oldest = now - Math.max(schedule.catchUpSeconds ?? DEFAULT_CATCH_UP_SECONDS, ON_TIME_SECONDS) * SECOND;
  const due = ticksOf(schedule, Math.max(from, oldest), TICKS_AT_ONCE + 1, now);
  const isLastPending = due.length === 0 && from < oldest && schedule.catchUpSeconds === undefined;
  return [...(isLastPending ? lastTick(schedule, from, oldest) : due), ...ticksOf(schedule, now + 1, 1)];
}

/** The first ticks from `from` to `now` that are to fire, in order, and the time to go on from. */
export function dueTicks(
  schedules: NamedSchedule[],
  from: number,
  now: number,
  onBroken?: (slug: string, error: unknown) => void,
): { due: Tick[]; next: number | null } {
  function ticksOfOne(schedule: NamedSchedule): Tick[] {
    try {
      return upcoming(schedule, from, now).map((at) => ({ schedule, at }));
    } catch (error) {
      if (!onBroken) throw error;
      onBroken(schedule.slug, error);
      return [];
    }
  }
  const ticks = schedules
    .filter(({ active }) => active)
    .flatMap(ticksOfOne)
    .sort((a, b) => a.at - b.at);
  const through = Math.min(now, ticks[TICKS_AT_ONCE - 1]?.at ?? now);
  return { due: ticks.filter(({ at }) => at <= through), next: ticks.find(({ at }) => at > through)?.at ?? null };
}
