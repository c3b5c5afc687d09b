import type { Worker } from '@temporalio/worker';

const workers = new Set<Worker>();

export function trackWorker(worker: Worker): void {
  for (const other of workers) if (['STOPPED', 'FAILED'].includes(other.getState())) workers.delete(other);
  workers.add(worker);
}

/** Whether a worker of this process takes work from the queue. One that is draining does not. */
export const isPolling = (taskQueue: string): boolean =>
  [...workers].some((worker) => worker.options.taskQueue === taskQueue && worker.getState() === 'RUNNING');
