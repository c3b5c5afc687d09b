import { scheduleActivity, workflowInfo } from '@temporalio/workflow';
import type { Job, JobOutcome, JobsRequest } from '../../src/features/transactions/run-protocol.js';
import { TRANSACTION_ACTIVITY } from '../../src/features/transactions/run-protocol.js';
import { messageOf } from '../../src/util/errors.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import { truncate } from '../../src/util/well-formed.js';
import { cancellableScope, issueCommand, whileWorkerLives } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import { isTaskMissing, sendUntilFound } from '../engine/missing-code.js';
import { waitIfStoreFailed } from '../engine/store-outage.js';
import { MAX_JOB_BYTES } from './steps.js';

/** More jobs than this share activities, so that thousands of blocks stay clear of Temporal's limits. */
const MAX_ACTIVITIES = 16;
const MAX_JOBS_PER_ACTIVITY = 500;
/** How often an activity may lose its worker. */
const TRIES = 4;

export interface JobResult extends JobOutcome {
  /** Set when its worker was lost again and again: why. */
  lost?: string;
}

interface JobOptions {
  taskQueue?: string | undefined;
  bytes?: number;
  /** Whether it must have an activity to itself. */
  isAlone?: boolean;
  mayStart?(): boolean;
  /** Called when a worker has answered, even if the flow gets no further turn. */
  onResult?(result: JobResult): void;
}

interface QueuedJob extends JobOptions {
  key: string;
  job: Job;
}

function summaryOf([job, ...others]: Job[]): string {
  if (!('steps' in job!)) return job!.type === 'read' ? "Read a transaction's key" : "Store a transaction's key";
  const hooked = job.steps.filter(({ hooks }) => hooks?.includes(job.type));
  const [first, ...rest] = hooked.length > 0 ? hooked : job.steps;
  const more = rest.length + others.length > 0 ? ' and more' : '';
  return `${job.type === 'onCommit' ? 'Commit' : 'Roll back'} ${asMarkdownText(truncate(first!.name, 120))}${more}`;
}

/** Sends what transactions need of Node as activities. Each job is a call in the journal. */
export class JobQueue {
  private readonly waiting = new Set<QueuedJob>();
  private activities = 0;

  constructor(private readonly engine: Pick<Engine, 'journal' | 'prepared' | 'wake'>) {}

  get isBusy(): boolean {
    return this.activities > 0;
  }

  run(job: Job, options: JobOptions = {}): Promise<JobResult> {
    return new Promise((resolve) => {
      const { key, isLive } = this.engine.journal.call<JobResult>(`transaction ${job.type}`, resolve);
      if (isLive) this.waiting.add({ ...options, key, job });
    });
  }

  startWork(): void {
    if (this.activities >= MAX_ACTIVITIES) return;
    const ready = [...this.waiting].filter(({ mayStart }) => mayStart?.() ?? true);
    // Half of the room, or else many blocks would go on one by one, each in the activity that has just come free.
    const share = Math.ceil(ready.length / Math.ceil((MAX_ACTIVITIES - this.activities) / 2));
    const size = Math.min(share, MAX_JOBS_PER_ACTIVITY);
    for (const [index, first] of ready.entries()) {
      if (this.activities >= MAX_ACTIVITIES) return;
      if (this.waiting.has(first)) void this.send(this.takeBatch(ready.slice(index), size));
    }
  }

  private takeBatch([first, ...others]: QueuedJob[], size: number): QueuedJob[] {
    const batch = [first!];
    let bytes = first!.bytes ?? 0;
    for (const other of first!.isAlone ? [] : others) {
      if (batch.length >= size || bytes >= MAX_JOB_BYTES) break;
      if (!this.waiting.has(other) || other.isAlone || other.taskQueue !== first!.taskQueue) continue;
      batch.push(other);
      bytes += other.bytes ?? 0;
    }
    for (const queued of batch) this.waiting.delete(queued);
    return batch;
  }

  private async send(batch: QueuedJob[]): Promise<void> {
    this.activities++;
    const jobs = batch.map(({ job }) => job);
    const results = await this.execute(jobs, batch[0]!.taskQueue).catch((error: Error) => this.afterLoss(jobs, error));
    this.activities--;
    for (const [index, queued] of batch.entries()) {
      const result = results[index];
      if (result) queued.onResult?.(result);
      else this.waiting.add(queued);
    }
    this.engine.journal.finishAll(batch.flatMap(({ key }, index) => (results[index] ? [[key, results[index]]] : [])));
  }

  private async execute(jobs: Job[], taskQueue: string | undefined): Promise<(JobResult | null)[]> {
    const { prepared } = this.engine;
    const options = {
      ...whileWorkerLives(prepared),
      taskQueue,
      summary: summaryOf(jobs),
      retry: { maximumAttempts: TRIES, initialInterval: 200, nonRetryableErrorTypes: ['NotFoundError'] },
    };
    const schedule = (isLastTry?: boolean): Promise<(JobOutcome | null)[]> =>
      scheduleActivity(TRANSACTION_ACTIVITY, [{ version: 1, jobs, isLastTry } satisfies JobsRequest], options);
    try {
      return await sendUntilFound(schedule, prepared, taskQueue ?? workflowInfo().taskQueue, cancellableScope());
    } catch (error) {
      if (!isTaskMissing(error)) throw error;
      return issueCommand(() => schedule(true));
    }
  }

  /** A key is asked about until there is an answer. The steps of a job are done as far as its last heartbeat says. */
  private async afterLoss(jobs: Job[], error: Error): Promise<(JobResult | null)[]> {
    const { lastHeartbeatDetails: done } = (error.cause ?? {}) as { lastHeartbeatDetails?: JobOutcome[] | null };
    const lost = (await waitIfStoreFailed(error)) ? undefined : messageOf(error.cause ?? error);
    return jobs.map((job, index) => ('steps' in job ? { errors: done?.[index]?.errors ?? [], lost } : null));
  }
}
