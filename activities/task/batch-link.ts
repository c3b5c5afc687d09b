/*
 * An activity has one answer, and one cancellation, but each run of a batch has its own. So a batch that takes a while
 * sends its flow the reports that it has so far, in a signal, and looks in the blob store for runs that were cancelled.
 */
import { activityInfo } from '@temporalio/activity';
import { WorkflowClient } from '@temporalio/client';
import { ExternalStorage } from '@temporalio/common';
import { type CancelledRuns, type EarlyReports, type RunReport, SIGNAL } from '../../src/core/runs/protocol.js';
import type { Backend } from '../../src/platform/backend.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { runFolderOf } from '../../src/platform/run-folder.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { messageOf } from '../../src/util/errors.js';

/** Leaves half of the second that a finished run may be held back for the way to its flow. */
const INTERVAL_MS = 500;
/** A timer that is this late is being starved by synchronous runs. */
const LATE_MS = 100;
const SIGNAL_TIMEOUT_MS = 10_000;
/** A thousand runs may still report, each alone, after their flow has stopped starting work to spare its history. */
const MAX_INLINE_BYTES = 4096;

/** A client that puts all but the smallest payloads in the blob store. */
function reportingClient({ temporal }: Backend): WorkflowClient {
  const { loadedDataConverter: converter, ...options } = temporal.workflow.options;
  if (!converter.externalStorage) return temporal.workflow;
  const { drivers, driverSelector, concurrency } = converter.externalStorage;
  const externalStorage = new ExternalStorage({
    drivers,
    driverSelector,
    concurrency,
    payloadSizeThreshold: MAX_INLINE_BYTES,
  });
  return new WorkflowClient({
    ...options,
    connection: temporal.connection,
    dataConverter: { ...converter, externalStorage },
  });
}

function cancellationsKey(batchId: number): string {
  const { workflowId, runId } = activityInfo().workflowExecution!;
  return `${runFolderOf(workflowId)}cancelled-${runId}-${batchId}`;
}

/** The local activity. The flow has ended these runs already, so a failing store does not hold it up. */
export async function storeCancelledRuns({ blobs }: Backend, batches: CancelledRuns[]): Promise<void> {
  const store = ({ batchId, numbers }: CancelledRuns): Promise<void> =>
    blobs.put(cancellationsKey(batchId), JSON.stringify({ version: 1, numbers }));
  await Promise.all(batches.map(store)).catch((error: unknown) => {
    const flowRunId = activityInfo().workflowExecution!.workflowId;
    logWarning(`Cancelled task runs could not be told to stop, and may run on. ${messageOf(error)}`, { flowRunId });
  });
}

interface BatchListener {
  /** Called before each signal, so that it can add to it. */
  onInterval(): void;
  /** The flow has these reports for good. */
  onDelivered(indexes: number[]): void;
  onUndelivered(): void;
  /** Gets all cancelled runs so far, by their numbers. */
  onCancelled(numbers: number[]): void;
}

export class BatchLink {
  private unsent: EarlyReports['reports'] = [];
  private sending: Promise<void> | undefined;
  private reading: Promise<void> | undefined;
  private catchingUp: Promise<void> | undefined;
  private lastExchange = performance.now();
  private client: WorkflowClient | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly activity = activityInfo();
  private readonly key: string;

  constructor(
    private readonly backend: Backend,
    private readonly batchId: number,
    private readonly listener: BatchListener,
  ) {
    this.key = cancellationsKey(batchId);
  }

  async open(): Promise<void> {
    if (Date.now() - this.activity.scheduledTimestampMs > INTERVAL_MS) await this.readCancelled();
    this.lastExchange = performance.now();
    this.timer = setInterval(() => this.exchange(), INTERVAL_MS);
  }

  /** `null` gives the run back. */
  add(index: number, report: RunReport | null): void {
    this.unsent.push([index, report]);
  }

  /** Gives a promise if the exchange is late. No run may start until it resolves, or the signal would not get out. */
  catchUp(now: number): Promise<void> | undefined {
    if (this.catchingUp || now - this.lastExchange < INTERVAL_MS + LATE_MS) return this.catchingUp;
    this.exchange();
    this.catchingUp = Promise.all([this.sending, this.reading]).then(() => {
      this.catchingUp = undefined;
      this.lastExchange = performance.now();
    });
    return this.catchingUp;
  }

  /** What has not been delivered by then belongs in the activity's answer. */
  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.sending;
  }

  private exchange(): void {
    this.lastExchange = performance.now();
    this.listener.onInterval();
    this.reading ??= this.readCancelled().finally(() => {
      this.reading = undefined;
    });
    if (this.unsent.length === 0) return;
    this.sending ??= this.send().finally(() => {
      this.sending = undefined;
    });
  }

  private async send(): Promise<void> {
    const { temporal } = this.backend;
    const { workflowId, runId } = this.activity.workflowExecution!;
    const message: EarlyReports = { batchId: this.batchId, reports: this.unsent };
    this.unsent = [];
    try {
      this.client ??= reportingClient(this.backend);
      const handle = this.client.getHandle(workflowId, runId);
      await temporal.withDeadline(Date.now() + SIGNAL_TIMEOUT_MS, () => handle.signal(SIGNAL.reports, message));
      this.listener.onDelivered(message.reports.map(([index]) => index));
    } catch {
      // The next signal or the answer has them, and the flow takes each run back only once.
      this.unsent = message.reports.concat(this.unsent);
      this.listener.onUndelivered();
    }
  }

  private async readCancelled(): Promise<void> {
    try {
      const blob = await this.backend.blobs.get(this.key);
      if (blob) this.listener.onCancelled((JSON.parse(blob.toString()) as CancelledRuns).numbers);
    } catch (error) {
      warnOnce(`A batch cannot learn which of its task runs are cancelled. ${messageOf(error)}`);
    }
  }
}
