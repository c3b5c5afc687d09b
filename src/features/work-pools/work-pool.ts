import { fitId } from '../../util/fit-id.js';
import type { JsonObject } from '../../util/json.js';

export const DEFAULT_QUEUE = 'default';

/** A line of runs in a pool, with a priority and a limit of its own. */
export interface WorkQueue {
  /** What a deployment gives as `workQueueName`. Every pool has `default`. */
  name: string;
  /** When the pool is full, the queue with the lowest number gets the next slot. */
  priority: number;
  /** How many of its runs may be under way at once. `null`: no limit. */
  concurrencyLimit: number | null;
  /** Whether runs that have not begun are held back. */
  paused: boolean;
}

/** A group of workers that fetch a deployment's code and run it. */
export interface WorkPool {
  /** What a deployment gives as `workPoolName`. */
  name: string;
  /** Free text for people. */
  description: string;
  /** How many runs may be under way at once, over all queues. `null`: no limit. */
  concurrencyLimit: number | null;
  /** Whether runs that have not begun are held back. */
  paused: boolean;
  /** Defaults, which a deployment's and a run's variables override. */
  jobVariables: JsonObject;
  /** Refuses a run whose own job variables set `NODE_OPTIONS`, `PATH` or the like. Default: it only gets a warning. */
  forbidUnsafeJobVariables?: boolean;
  /** In order of priority. */
  queues: WorkQueue[];
}

export type WorkPoolSettings = Partial<Omit<WorkPool, 'name' | 'queues'>>;
export type WorkQueueSettings = Partial<Omit<WorkQueue, 'name'>>;

/** Where a pool's runs wait for a worker to fetch their code. */
export const poolTaskQueue = (pool: string): string => fitId(`tenuto-pool/${pool}`);

export const poolOfTaskQueue = (taskQueue: string): string | undefined => /^tenuto-pool\/(.+)/.exec(taskQueue)?.[1];

export const queueLimitName = (pool: string, queue: string): string => `${pool}/${queue}`;
