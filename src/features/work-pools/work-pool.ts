import type { JsonObject } from '../../util/json.js';

export const DEFAULT_QUEUE = 'default';

export interface WorkQueue {
  name: string;
  /** When the pool is full, the queue with the lowest number gets the next slot. */
  priority: number;
  concurrencyLimit: number | null;
  paused: boolean;
}

export interface WorkPool {
  name: string;
  description: string;
  concurrencyLimit: number | null;
  paused: boolean;
  /** Defaults, which a deployment's and a run's variables override. */
  jobVariables: JsonObject;
  /** In order of priority. */
  queues: WorkQueue[];
}

export type WorkPoolSettings = Partial<Omit<WorkPool, 'name' | 'queues'>>;
export type WorkQueueSettings = Partial<Omit<WorkQueue, 'name'>>;

/** Where a pool's runs wait for a worker to fetch their code. */
export const poolTaskQueue = (pool: string): string => `tenuto-pool/${pool}`;

export const poolOfTaskQueue = (taskQueue: string): string | undefined => /^tenuto-pool\/(.+)/.exec(taskQueue)?.[1];

export const queueLimitName = (pool: string, queue: string): string => `${pool}/${queue}`;
