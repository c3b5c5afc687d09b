/*
 * Tells which job queues have lost their worker. A job's process polls under the identity of its pool's worker, so
 * Temporal's list of pollers names the worker that answers for a queue. That list is in the server's memory only.
 */
import type { Poller } from '../../src/platform/connection/live-pollers.js';

/** The time between sweeps, unless there are many workers. */
export const SWEEP_MS = 2000;

/** Over 30 seconds. After a restart of the server, a live worker polls again within about ten. */
export const EMPTY_SWEEPS = 15;

export interface QueueFacts {
  pollers: Poller[];
  /** Whether the worker that made the queue ran in this folder on this machine, and has ended. */
  isFromEndedWorker: boolean;
}

export class AbandonedQueues {
  /** For how many sweeps in a row each queue has had no poller. Counted, so that an outage adds no time. */
  private emptySweeps = new Map<string, number>();
  private isFirstSweep = true;

  /** Takes the queues that have open runs and no process in this worker. A longer wait counts as several sweeps. */
  find(queues: Map<string, QueueFacts>, waitedMs = SWEEP_MS): string[] {
    const empty = [...queues].filter(([, { pollers }]) => pollers.length === 0);
    const countOf = (before: number | undefined): number => (before ? before + waitedMs / SWEEP_MS : 1);
    this.emptySweeps = new Map(empty.map(([queue]) => [queue, countOf(this.emptySweeps.get(queue))]));
    const found = [...queues].filter(([queue, facts]) => this.isAbandoned(queue, facts));
    this.isFirstSweep = false;
    return found.map(([queue]) => queue);
  }

  /** After a sweep that failed, since the server may be restarting. */
  reset(): void {
    this.emptySweeps.clear();
  }

  private isAbandoned(queue: string, { pollers, isFromEndedWorker }: QueueFacts): boolean {
    if (pollers.length > 0) return !hasOtherWorker(pollers);
    // Only at this worker's start. Later on, another may have taken the queue over.
    return (isFromEndedWorker && this.isFirstSweep) || this.emptySweeps.get(queue)! > EMPTY_SWEEPS;
  }
}

export const hasOtherWorker = (pollers: Poller[]): boolean => pollers.some(({ isOwn, isGone }) => !isOwn && !isGone);
