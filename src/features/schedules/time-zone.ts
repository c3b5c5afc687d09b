import { UsageError } from '../../util/errors.js';
import { didYouMean } from '../../util/suggest.js';

// An "instant" is milliseconds since the epoch. A "wall time" is what a zone's clocks show, written as the instant
// at which clocks in UTC show the same. Calendar rules work on wall times, where every day has 24 hours.

export const SECOND = 1000;
export const DAY = 86_400 * SECOND;

const formats = new Map<string, Intl.DateTimeFormat>();

function formatFor(timeZone: string): Intl.DateTimeFormat {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  return format;
}

export function checkTimeZone(zone: string): string {
  try {
    // Only some Node versions take an offset as a zone, and every worker must be able to read a schedule.
    if (!/^[+-]/.test(zone) && formatFor(zone)) return zone;
  } catch {
    // Reported below.
  }
  const hint = didYouMean(zone, Intl.supportedValuesOf('timeZone')) || ' Use a name such as "Europe/Paris".';
  throw new UsageError(`"${zone}" is not an IANA time zone.${hint}`);
}

function offsetAt(instant: number, zone: string): number {
  if (zone === 'UTC') return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+\-−])(\d\d):(\d\d)(?::(\d\d))?/.exec(formatFor(zone).format(instant)) ?? [];
  return (sign === '+' ? SECOND : -SECOND) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

export const toWallTime = (instant: number, zone: string): number => instant + offsetAt(instant, zone);

/** A wall time that occurs twice means the first. One that the clocks skip moves on by the length of the jump. */
export function toInstant(wallTime: number, zone: string): number {
  const before = offsetAt(wallTime - DAY, zone);
  const after = offsetAt(wallTime + DAY, zone);
  if (before === after || offsetAt(wallTime - before, zone) === before) return wallTime - before;
  return offsetAt(wallTime - after, zone) === after ? wallTime - after : wallTime - before;
}

/** The wall times from `from` on, in order. */
export type WallTimes = (from: number) => Iterable<number>;

/** The instants of a wall-time rule from `from` on, in order and each once. */
export function* inTimeZone(wallTimes: WallTimes, zone: string, from: number): Generator<number> {
  // Skipped wall times land among later ones, so they wait here until their turn.
  const moved: number[] = [];
  const earliest = from + Math.min(offsetAt(from - DAY, zone), offsetAt(from, zone));
  for (const wallTime of wallTimes(earliest)) {
    const instant = toInstant(wallTime, zone);
    if (instant < from) continue;
    if (toWallTime(instant, zone) !== wallTime) {
      moved.push(instant);
      continue;
    }
    while (moved[0] !== undefined && moved[0] < instant) yield moved.shift()!;
    if (moved[0] === instant) moved.shift();
    yield instant;
  }
  yield* moved;
}
