import type { Cause, TenutoEvent } from '../events/types.js';
import type { Firing } from './triggers/machines/machine.js';

/** One outside event gives at most this many runs through a trigger that its deployment sets off itself. */
export const LOOP_LIMIT = 10;
const REMEMBERED = 10_000;

function count(loops: Record<string, number>, key: string, runs: number): void {
  if (loops[key] === undefined) {
    const known = Object.keys(loops);
    if (known.length >= REMEMBERED) for (const oldest of known.slice(0, REMEMBERED / 10)) delete loops[oldest];
  }
  loops[key] = runs;
}

/** Counts one more turn of a loop that no chain of causes shows, unless that would pass the limit. */
export function admitRunLoop(key: string, loops: Record<string, number>): boolean {
  const turns = loops[key] ?? 0;
  if (turns < LOOP_LIMIT) count(loops, key, turns + 1);
  return turns < LOOP_LIMIT;
}

/**
 * The causes for the run of a firing, or `undefined` if that run would pass the limit.
 * A chain of runs carries its length in its events. `loops` counts its branches too, since each run may emit many events.
 * A standalone automation gives its name as the `deployment`.
 */
export function causesOf(
  firing: Firing & { id: string; deployment: string },
  loops: Record<string, number>,
): Cause[] | undefined {
  const { id, deployment, events, isCollected } = firing;
  const isOwn = (cause: Cause): boolean => cause.deployment === deployment;
  // An outside event must not be lost for having been collected with those of a loop.
  const isOutside = ({ causes }: TenutoEvent): boolean => !causes?.some(isOwn);
  const event = (isCollected ? events.findLast(isOutside) : undefined) ?? events.at(-1);
  const earlier = event?.causes ?? [];
  const own = earlier.find(isOwn);
  if (!own) return [...earlier, { deployment, firing: id, runs: 1 }];
  const runs = Math.max(own.runs, loops[own.firing] ?? 0);
  if (runs >= LOOP_LIMIT) return undefined;
  count(loops, own.firing, runs + 1);
  return earlier.map((cause) => (cause === own ? { ...own, runs: own.runs + 1 } : cause));
}
