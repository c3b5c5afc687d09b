import type { Cause, TenutoEvent } from '../events/types.js';

/** One outside event gives at most this many runs through a trigger that its deployment sets off itself. */
export const LOOP_LIMIT = 10;
const REMEMBERED = 10_000;

/**
 * The causes for the run of a firing, or `undefined` if that run would pass the limit.
 * A chain of runs carries its length in its events. `loops` counts its branches too, since each run may emit many events.
 */
export function causesOf(
  firing: { id: string; deployment: string; event?: TenutoEvent },
  loops: Record<string, number>,
): Cause[] | undefined {
  const { id, deployment, event } = firing;
  const earlier = event?.causes ?? [];
  const own = earlier.find((cause) => cause.deployment === deployment);
  if (!own) return [...earlier, { deployment, firing: id, runs: 1 }];
  const runs = Math.max(own.runs, loops[own.firing] ?? 0);
  if (runs >= LOOP_LIMIT) return undefined;
  if (loops[own.firing] === undefined) {
    const known = Object.keys(loops);
    if (known.length >= REMEMBERED) for (const oldest of known.slice(0, REMEMBERED / 10)) delete loops[oldest];
  }
  loops[own.firing] = runs + 1;
  return earlier.map((cause) => (cause === own ? { ...own, runs: own.runs + 1 } : cause));
}
