import type { EarlyReports, RunReport, TaskResponse } from '../../src/core/runs/protocol.js';
import type { TaskItem } from './ready-queue.js';

/** Runs that have come back from an activity, with a report or `null` for each. */
export interface Returned {
  items: TaskItem[];
  reports: (RunReport | null)[];
}

/** The runs of an activity that is in flight. Some may come back before it ends, and each comes back once. */
export class OpenBatch {
  /** How many runs are still with the activity. */
  size: number;
  /** How many runs have reported, and how long they took in all. */
  readonly ran = { items: 0, ms: 0 };
  /** Set while the activity has not been told of a cancelled run. */
  hasNewCancellations = false;
  private wanted: number;
  private readonly items: (TaskItem | undefined)[];

  constructor(
    items: TaskItem[],
    /** Called when all runs that are left have been cancelled. */
    private readonly onUnwanted: () => void,
  ) {
    this.items = [...items];
    this.size = items.length;
    this.wanted = items.length;
  }

  /** The numbers of the cancelled runs that are still with the activity. */
  get cancelled(): number[] {
    return this.items.flatMap((item) => (item?.cancelReason === undefined ? [] : item.future.number));
  }

  noteCancelled(): void {
    this.hasNewCancellations = true;
    this.wanted--;
    this.endIfUnwanted();
  }

  takeEarly({ reports }: EarlyReports): Returned {
    const wasWanted = this.wanted > 0;
    const returned: Returned = { items: [], reports: [] };
    for (const [index, report] of reports) this.take(index, report, returned);
    if (wasWanted && this.size > 0) this.endIfUnwanted();
    return returned;
  }

  takeRest({ reports }: TaskResponse): Returned {
    const returned: Returned = { items: [], reports: [] };
    for (let index = 0; index < this.items.length; index++) this.take(index, reports[index] ?? null, returned);
    return returned;
  }

  private take(index: number, report: RunReport | null, returned: Returned): void {
    const item = this.items[index];
    if (!item) return;
    this.items[index] = undefined;
    this.size--;
    if (item.cancelReason === undefined) this.wanted--;
    returned.items.push(item);
    returned.reports.push(report);
    if (!report) return;
    this.ran.items++;
    this.ran.ms += report.ms ?? 0;
  }

  private endIfUnwanted(): void {
    if (this.wanted <= 0) this.onUnwanted();
  }
}
