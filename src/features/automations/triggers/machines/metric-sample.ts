import { RESOURCE_ID, type TenutoEvent } from '../../../events/types.js';
import type { MetricQuery } from '../types.js';

/** A run that is terminated from outside reports no end, so the oldest starts are forgotten in time. */
const MAX_STARTS = 20_000;
const FINAL = ['COMPLETED', 'FAILED', 'CRASHED', 'CANCELLED'];

/** When each unfinished run first ran. */
export type RunStarts = { count: number; times: Record<string, number> };

function remember(starts: RunStarts, key: string, time: number): void {
  if (starts.times[key] !== undefined) return;
  starts.times[key] = time;
  if (++starts.count <= MAX_STARTS) return;
  for (const oldest of Object.keys(starts.times).slice(0, MAX_STARTS / 100)) forget(starts, oldest);
}

function forget(starts: RunStarts, key: string): void {
  delete starts.times[key];
  starts.count--;
}

/** What one state change of a flow run adds to a metric, if anything. */
export function sampleOf(metric: MetricQuery['name'], event: TenutoEvent, starts: RunStarts): number | undefined {
  const type = event.resource['prefect.state-type'] ?? event.event.split('.').at(-1)!.toUpperCase();
  const time = Date.parse(event.occurred);
  if (metric === 'lateness') {
    const expected = Date.parse(String(event.payload.expected_start_time));
    return type === 'RUNNING' && !Number.isNaN(expected) ? Math.max(0, time - expected) / 1000 : undefined;
  }
  if (metric === 'successes') return FINAL.includes(type) ? Number(type !== 'FAILED' && type !== 'CRASHED') : undefined;
  const key = `:${event.resource[RESOURCE_ID]}`;
  if (type === 'RUNNING') remember(starts, key, time);
  const start = starts.times[key];
  if (start === undefined || !FINAL.includes(type)) return undefined;
  forget(starts, key);
  return Math.max(0, time - start) / 1000;
}
