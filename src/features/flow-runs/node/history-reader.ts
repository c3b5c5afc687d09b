import type { Payload } from '@temporalio/common';
import { optionalTsToMs } from '@temporalio/common/lib/time';
import type { temporal } from '@temporalio/proto';
import type { Backend } from '../../../platform/backend.js';
import type { Json } from '../../../util/json.js';
import type { Launch } from '../../../core/runs/launch.js';
import { ACTIVITY, type EarlyReports, type Prepared, SIGNAL } from '../../../core/runs/protocol.js';
import type { RunReport, TaskOutline, TaskResponse } from '../../../core/runs/protocol.js';
import { RUN_MEMO, type RunRecord } from '../../../core/runs/run-record.js';
import { byEndOrder, isReuse, type Reuse, REUSE_ACTIVITY, type ReuseAnswer } from '../../reruns/run-protocol.js';
import type { HistoryEvent } from './executions.js';
import { readPayload } from '../../../platform/storage/read-payload.js';
import { wholeRecord } from './run-blobs.js';
import { type Sent, TaskTable } from '../task-table.js';
import { optionalIsoTime } from '../times.js';
import type { CallDetails } from '../types.js';

type Payloads = { payloads?: Payload[] | null } | null | undefined;
type Failure = temporal.api.failure.v1.IFailure | null | undefined;

const detailsOf = (failure: Failure): Payloads =>
  failure?.applicationFailureInfo?.details ??
  failure?.timeoutFailureInfo?.lastHeartbeatDetails ??
  (failure?.cause && detailsOf(failure.cause));

/** Gathers what a flow run did from its events, which it is given in order, one execution after another. */
export class HistoryReader {
  readonly tasks = new TaskTable();
  /** By each subflow's id. */
  readonly subflows = new Map<string, CallDetails>();
  parameters: Json | undefined;
  terminationReason: string | undefined;
  /** By the id of the event that scheduled the activity. */
  private readonly open = new Map<string, { activityId: string; batchId: number | undefined; sent: Sent }>();

  constructor(private readonly backend: Backend) {}

  async read(event: HistoryEvent): Promise<void> {
    const time = optionalTsToMs(event.eventTime) ?? 0;
    const {
      workflowExecutionStartedEventAttributes: started,
      workflowExecutionTerminatedEventAttributes: terminated,
      workflowPropertiesModifiedEventAttributes: modified,
      startChildWorkflowExecutionInitiatedEventAttributes: child,
      markerRecordedEventAttributes: marker,
      workflowExecutionSignaledEventAttributes: signal,
    } = event;
    if (started) {
      this.open.clear();
      this.parameters ??=
        (await this.json<Launch | null>(started.input, 1))?.ready?.prepared.parameters ??
        (await this.json<Json>(started.input));
    } else if (terminated) {
      this.terminationReason = terminated.reason || undefined;
    } else if (modified) {
      const inMemo = await readPayload<RunRecord>(this.backend, modified.upsertedMemo?.fields?.[RUN_MEMO]);
      const record = await wholeRecord(this.backend.blobs, inMemo);
      for (const run of record?.unstarted ?? []) this.tasks.noteUnstarted(run);
    } else if (child) {
      const launch = await this.json<Launch | null>(child.input, 1);
      const call = { sentTime: optionalIsoTime(time), upstreamIds: launch?.upstreamIds ?? [], map: launch?.map };
      if (launch?.parentId !== undefined) this.subflows.set(child.workflowId!, call);
    } else if (signal?.signalName === SIGNAL.reports) {
      const early = await this.json<EarlyReports | null>(signal.input);
      const batch = early && [...this.open.values()].find(({ batchId }) => batchId === early.batchId);
      if (batch) this.tasks.receiveEarly(batch.sent, early, time);
    } else if (marker?.markerName === 'core_local_activity') {
      await this.readLocalActivity(marker, time);
    } else {
      await this.readActivity(event, time);
    }
  }

  /** A history shows that an activity has started only once it has ended. Until then the server's description does. */
  async readPending({
    activityId,
    lastStartedTime,
    heartbeatDetails,
  }: temporal.api.workflow.v1.IPendingActivityInfo): Promise<void> {
    const sent = [...this.open.values()].find((activity) => activity.activityId === activityId)?.sent;
    const time = optionalTsToMs(lastStartedTime);
    if (!sent || !time) return;
    this.tasks.begin(sent, time);
    this.tasks.receive(sent, await this.reports(heartbeatDetails), time);
  }

  /** A reused subflow is listed as the run that did the work. */
  protected noteReuse({ kind, name, inputs, call, outcome }: Reuse, time: number): void {
    if (!call) return;
    const { number, ...outline } = call;
    const report = outcome as RunReport;
    if (kind === 'flow') {
      const { idPrefix, map: place, upstreamIds = [] } = call;
      const map = place && { id: idPrefix + place.first, index: number - place.first, size: place.size };
      this.subflows.set(report.reusedFrom!, { upstreamIds, map, reusedFrom: report.reusedFrom! });
      return;
    }
    const sent = this.tasks.send(name, { ...outline, runs: [{ number, inputs }] }, time);
    this.tasks.receive(sent, [report], time);
    this.tasks.noteReused(sent, report, time);
  }

  private async readActivity(event: HistoryEvent, time: number): Promise<void> {
    const {
      activityTaskScheduledEventAttributes: scheduled,
      activityTaskStartedEventAttributes: started,
      activityTaskCompletedEventAttributes: completed,
      activityTaskCanceledEventAttributes: cancelled,
    } = event;
    if (scheduled) {
      const outline = await this.json<TaskOutline | null>(scheduled.input);
      // Anything else is Tenuto's bookkeeping, or an activity that the flow scheduled itself.
      if (typeof outline?.idPrefix !== 'string' || !Array.isArray(outline.runs)) return;
      const sent = this.tasks.send(scheduled.activityType!.name!, outline, time);
      this.open.set(String(event.eventId), { activityId: scheduled.activityId!, batchId: outline.batchId, sent });
      return;
    }
    const failed = event.activityTaskFailedEventAttributes ?? event.activityTaskTimedOutEventAttributes;
    const key = String((started ?? completed ?? failed ?? cancelled)?.scheduledEventId);
    const sent = this.open.get(key)?.sent;
    if (!sent) return;
    if (started) return this.tasks.begin(sent, time);
    this.open.delete(key);
    this.tasks.receive(sent, await this.reports(completed?.result ?? detailsOf(failed?.failure)), time);
    if (failed?.failure?.applicationFailureInfo?.type === 'NotFoundError') {
      const state = { type: 'FAILED', message: failed.failure.message ?? undefined, time } as const;
      this.tasks.receive(
        sent,
        sent.map((row) => (row?.state.type === 'FAILED' ? null : { state, runCount: 0 })),
        time,
      );
    }
    this.tasks.close(sent, time, Boolean(cancelled));
  }

  private async readLocalActivity(
    { details, failure }: temporal.api.history.v1.IMarkerRecordedEventAttributes,
    time: number,
  ): Promise<void> {
    const type = (await this.json<{ activity_type: string }>(details?.data))?.activity_type;
    const answer = await this.json<(Partial<Prepared> & TaskResponse) | null>(details?.result ?? detailsOf(failure));
    if (type === REUSE_ACTIVITY && Array.isArray(answer)) {
      for (const each of (answer as ReuseAnswer[]).filter(isReuse).sort(byEndOrder)) this.noteReuse(each, time);
    }
    if (type === ACTIVITY.prepare) this.parameters = answer?.parameters ?? this.parameters;
    if (type && answer?.outline) this.tasks.receive(this.tasks.send(type, answer.outline, time), answer.reports, time);
  }

  /** A heartbeat holds bare reports, and an activity's answer has them in a response. */
  private async reports(payloads: Payloads): Promise<TaskResponse['reports']> {
    const answer = await this.json<TaskResponse | TaskResponse['reports'] | null>(payloads);
    return Array.isArray(answer) ? answer : (answer?.reports ?? []);
  }

  private json<T>(payloads: Payloads, index = 0): Promise<T | undefined> {
    return readPayload<T>(this.backend, payloads?.payloads?.[index]);
  }
}
