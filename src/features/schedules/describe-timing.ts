import type { Timing } from './schedule.js';

/** One line that says when a schedule ticks. Equal lines mean equal ticks. */
export function describeTiming(timing: Timing): string {
  const zone = timing.timezone === 'UTC' ? '' : ` (${timing.timezone})`;
  if ('cron' in timing) return `cron ${timing.cron}${timing.dayOr ? '' : ', both days'}${zone}`;
  if ('rrule' in timing) return `rrule ${timing.rrule.replace(/\s+/g, ' ')}${zone}`;
  return `every ${timing.interval} s${timing.anchorDate ? ` from ${timing.anchorDate}` : ''}${zone}`;
}
