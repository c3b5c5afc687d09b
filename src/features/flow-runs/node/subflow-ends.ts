import type { Payload } from '@temporalio/common';
import { reportOfResult } from '../../../core/runs/closing.js';
import { ACTIVITY, type RunReport } from '../../../core/runs/protocol.js';
import type { Backend } from '../../../platform/backend.js';
import { readPayload } from '../../../platform/storage/read-payload.js';
import type { HistoryEvent } from './executions.js';

/** Gathers how a run's subflows ended from the run's own events, which outlast theirs. */
export class SubflowEnds {
  /** By the id of each subflow whose end is known. One that failed may have no report. */
  readonly reports = new Map<string, RunReport | undefined>();
  /** By the id of the event that scheduled the activity: the subflow that it waits for. */
  private readonly awaited = new Map<string, string>();

  constructor(private readonly backend: Backend) {}

  /** Gives the id of the subflow whose end the event tells, if any. */
  async read(event: HistoryEvent): Promise<string | undefined> {
    const {
      activityTaskScheduledEventAttributes: scheduled,
      activityTaskCompletedEventAttributes: answered,
      childWorkflowExecutionCompletedEventAttributes: completed,
    } = event;
    const failed =
      event.childWorkflowExecutionFailedEventAttributes ??
      event.childWorkflowExecutionCanceledEventAttributes ??
      event.childWorkflowExecutionTerminatedEventAttributes ??
      event.childWorkflowExecutionTimedOutEventAttributes;
    if (failed) return this.note(failed.workflowExecution!.workflowId!, undefined);
    if (completed) {
      const result = await this.json(completed.result);
      if (result !== undefined) return this.note(completed.workflowExecution!.workflowId!, reportOfResult(result));
    } else if (answered) {
      const id = this.awaited.get(String(answered.scheduledEventId));
      const report = id === undefined ? undefined : await this.json<RunReport | null>(answered.result);
      if (report) return this.note(id!, report);
    } else if (scheduled?.activityType?.name === ACTIVITY.awaitRun) {
      this.awaited.set(String(event.eventId), (await this.json<string>(scheduled.input))!);
    } else if (event.workflowExecutionStartedEventAttributes) {
      this.awaited.clear();
    }
    return undefined;
  }

  private note(id: string, report: RunReport | undefined): string {
    this.reports.set(id, report);
    return id;
  }

  private json<T>(given: { payloads?: Payload[] | null } | null | undefined): Promise<T | undefined> {
    return readPayload<T>(this.backend, given?.payloads?.[0]);
  }
}
