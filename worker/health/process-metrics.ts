import { LATE_AFTER_SECONDS, tickCounts } from '../../src/features/schedules/tick-counts.js';
import { droppedCounts } from '../../src/platform/dropped.js';
import { ownVersion } from '../../src/platform/own-version.js';
import type { Metric } from './prometheus.js';

/** What this process has counted since it started. */
export const processMetrics = (): Metric[] => [
  {
    name: 'tenuto_worker_info',
    type: 'gauge',
    help: "This worker's version of Tenuto.",
    samples: [{ labels: { version: ownVersion() }, value: 1 }],
  },
  {
    name: 'tenuto_schedule_ticks_total',
    type: 'counter',
    help: 'Ticks of schedules that this worker has fired.',
    samples: [{ value: tickCounts.fired }],
  },
  {
    name: 'tenuto_schedule_late_ticks_total',
    type: 'counter',
    help: `Ticks that this worker has fired over ${LATE_AFTER_SECONDS} seconds after their time.`,
    samples: [{ value: tickCounts.late }],
  },
  {
    name: 'tenuto_dropped_records_total',
    type: 'counter',
    help: 'Records that this worker could not write and has dropped, by kind.',
    samples: Object.entries(droppedCounts()).map(([kind, value]) => ({ labels: { kind }, value })),
  },
];
