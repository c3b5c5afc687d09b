import type { AssetRecord } from '../../src/features/assets/rows.js';
import type { AssetProperties } from '../../src/core/definitions/assets.js';

export interface Made {
  key: string;
  /** Seconds since 2026 began. */
  at: number;
  upstream?: string[];
  failed?: boolean;
  flowRun?: string;
  taskRun?: string;
  properties?: AssetProperties;
}

export const timeAt = (seconds: number): string => new Date(Date.UTC(2026, 0, 1) + seconds * 1000).toISOString();

/** What a worker would record for one materialization. */
export function recordOf({ key, at, upstream = [], failed, properties, ...runs }: Made): AssetRecord {
  const { flowRun = `flow-${at}`, taskRun = `task-${at}` } = runs;
  const time = timeAt(at);
  return {
    time,
    described: [{ key, ...properties }],
    materializations: [
      {
        key,
        time,
        status: failed ? 'failed' : 'succeeded',
        metadata: {},
        upstream,
        taskRun: { id: taskRun, name: 'write', task: 'write' },
        flowRun: { id: flowRun, name: 'etl', flow: 'etl' },
      },
    ],
  };
}
