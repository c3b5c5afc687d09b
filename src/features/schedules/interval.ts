import { DAY, inTimeZone, SECOND, toWallTime } from './time-zone.js';

function* multiples(anchor: number, step: number, from: number): Generator<number> {
  for (let count = Math.ceil((from - anchor) / step); ; count++) yield anchor + count * step;
}

/** Whole days keep the anchor's local time. Any other interval is elapsed time. Ticks also precede the anchor. */
export function intervalTicks(seconds: number, anchor: number, zone: string, from: number): Iterable<number> {
  const step = Math.round(seconds * SECOND);
  if (step % DAY !== 0) return multiples(anchor, step, from);
  return inTimeZone((earliest) => multiples(toWallTime(anchor, zone), step, earliest), zone, from);
}
