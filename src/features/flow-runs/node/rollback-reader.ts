import type { Payload } from '@temporalio/common';
import { optionalTsToMs } from '@temporalio/common/lib/time';
import type { Launch } from '../../../core/runs/launch.js';
import type { StateRecord } from '../../../core/states/record.js';
import type { Backend } from '../../../platform/backend.js';
import { readPayload } from '../../../platform/storage/read-payload.js';
import type { JobOutcome, JobsRequest, JoiningOptions } from '../../transactions/run-protocol.js';
import { rolledBackState, TRANSACTION_ACTIVITY } from '../../transactions/run-protocol.js';
import type { HistoryEvent } from './executions.js';

/** Gathers from a flow run's events which task and subflow runs it has rolled back, its subflows' included. */
export class RollbackReader {
  /** By each run's id. */
  readonly states = new Map<string, StateRecord>();
  /** The ids of the runs whose rollback has been sent to a worker, whatever came of it. */
  readonly begun = new Set<string>();
  /** The ids of the runs that had something to commit, and have done it. */
  readonly committed = new Set<string>();
  /** The flow run whose transaction this one takes part in. */
  callerId: string | undefined;
  /** By the id of the event that scheduled the activity: for each job, the runs that it commits or rolls back. */
  private readonly open = new Map<string, { isCommit: boolean; ids: string[] }[]>();

  constructor(private readonly backend: Backend) {}

  async read(event: HistoryEvent): Promise<void> {
    const {
      workflowExecutionStartedEventAttributes: started,
      activityTaskScheduledEventAttributes: scheduled,
      activityTaskCompletedEventAttributes: completed,
      activityTaskTimedOutEventAttributes: lost,
    } = event;
    if (started) {
      this.open.clear();
      const launch = started.parentWorkflowExecution && (await this.json<Launch | null>(started.input?.payloads?.[1]));
      if ((launch?.options as JoiningOptions | undefined)?.inTransaction) this.callerId = launch!.parentId;
    } else if (scheduled?.activityType?.name === TRANSACTION_ACTIVITY) {
      const request = await this.json<JobsRequest>(scheduled.input?.payloads?.[0]);
      const jobs = request!.jobs.map((job) => ({
        isCommit: job.type === 'onCommit',
        ids: 'steps' in job ? job.steps.map(({ id }) => id) : [],
      }));
      for (const { isCommit, ids } of jobs) if (!isCommit) for (const id of ids) this.begun.add(id);
      this.open.set(String(event.eventId), jobs);
    } else if (completed ?? lost) {
      const answer = completed?.result ?? lost?.failure?.timeoutFailureInfo?.lastHeartbeatDetails;
      await this.close(String((completed ?? lost)!.scheduledEventId), answer?.payloads?.[0], event);
    }
  }

  private async close(key: string, answer: Payload | undefined, { eventTime }: HistoryEvent): Promise<void> {
    const jobs = this.open.get(key);
    if (!jobs) return;
    this.open.delete(key);
    const time = optionalTsToMs(eventTime) ?? 0;
    const outcomes = await this.json<(JobOutcome | null)[] | null>(answer);
    for (const [index, { isCommit, ids }] of jobs.entries()) {
      for (const [step, error] of (outcomes?.[index]?.errors ?? []).slice(0, ids.length).entries()) {
        if (isCommit) this.committed.add(ids[step]!);
        else this.states.set(ids[step]!, rolledBackState(error, time));
      }
    }
  }

  private json<T>(payload: Payload | undefined): Promise<T | undefined> {
    return readPayload<T>(this.backend, payload);
  }
}
