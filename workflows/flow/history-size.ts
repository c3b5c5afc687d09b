import { workflowInfo } from '@temporalio/workflow';

const MEGABYTE = 1024 * 1024;

/** When to roll over. `soon`: at the next moment with no task running. `now`: hold new tasks back until there is one. */
export class HistorySize {
  /** The length at which the flow had caught up with its journal, so that each execution gets some work done. */
  private start: number | undefined;

  pressure(rolloverEvents: number): 'soon' | 'now' | undefined {
    const { historyLength, historySize } = workflowInfo();
    const events = historyLength - (this.start ??= historyLength);
    if (events === 0) return undefined;
    if (events > Math.min(3 * rolloverEvents, 30_000) || historySize > 16 * MEGABYTE) return 'now';
    return events > rolloverEvents || historySize > 8 * MEGABYTE ? 'soon' : undefined;
  }
}
