import { processWide } from '../../util/process-wide.js';

/** As in Prefect, where a run that has not begun by then is Late. */
export const LATE_AFTER_SECONDS = 15;

/** The ticks that this process has fired. */
export const tickCounts = processWide('tickCounts', () => ({ fired: 0, late: 0 }));

export function countTick(dueAt: number, firedAt: number): void {
  tickCounts.fired++;
  if (firedAt - dueAt > LATE_AFTER_SECONDS * 1000) tickCounts.late++;
}
