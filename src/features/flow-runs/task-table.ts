import {
  callOf,
  type EarlyReports,
  type RunReport,
  type TaskOutline,
  type TaskResponse,
} from '../../core/runs/protocol.js';
import type { UnstartedRun } from '../../core/runs/run-record.js';
import type { StateRecord } from '../../core/states/record.js';
import { isFinal, optionalIsoTime, summarizeState, timingOf } from './times.js';
import type { TaskRunDetails } from './types.js';

export interface Row extends Pick<
  TaskRunDetails,
  'id' | 'name' | 'taskName' | 'taskVersion' | 'attempts' | 'upstreamIds' | 'map' | 'sentTime' | 'reusedFrom'
> {
  state: StateRecord;
  start?: number;
}

/** The runs of one activity, in the order of its reports. Those that it has returned early are gone. */
export type Sent = (Row | undefined)[];

/** A flow run's task runs, built up from what its activities were sent and what they answered. */
export class TaskTable {
  private readonly rows = new Map<string, Row>();

  send(activityType: string, outline: TaskOutline, time: number): Sent {
    const { idPrefix, runs } = outline;
    const sentTime = optionalIsoTime(time);
    return runs.map((run) => {
      const { number, name, upstreamIds, progress } = run;
      const { map, upstreamIds: shared = [], options } = callOf(outline, run);
      const taskName = typeof options?.name === 'string' ? options.name : (outline.taskName ?? activityType);
      const id = idPrefix + number;
      const row: Row = this.rows.get(id) ?? {
        id,
        name: name ?? `${taskName}-${number}`,
        taskName,
        state: { type: 'PENDING', time },
        attempts: 0,
        sentTime,
        upstreamIds: upstreamIds?.concat(shared) ?? shared,
        map: map && { id: idPrefix + map.first, index: number - map.first, size: map.size },
      };
      if (progress) row.state = progress.state;
      this.rows.set(id, row);
      return row;
    });
  }

  /** A worker has the activity. Of a batch, that is all that can be known until its items report. */
  begin(sent: Sent, time: number): void {
    for (const row of sent) {
      if (!row || isFinal(row.state) || row.state.type === 'RUNNING') continue;
      row.state = { type: 'RUNNING', name: row.attempts > 0 ? 'Retrying' : undefined, time };
      row.attempts++;
      row.start ??= time;
    }
  }

  receive(sent: Sent, reports: TaskResponse['reports'], time: number): void {
    for (const [index, report] of reports.entries()) {
      if (report && sent[index]) this.settle(sent[index], report, time);
    }
  }

  receiveEarly(sent: Sent, { reports }: EarlyReports, time: number): void {
    for (const [index, report] of reports) {
      const row = sent[index];
      sent[index] = undefined;
      if (row && report) this.settle(row, report, time);
    }
  }

  /** The activity has ended. Runs that it did not report on were given back, unless it was cancelled. */
  close(sent: Sent, time: number, wasCancelled: boolean): void {
    for (const row of sent) {
      if (!row) continue;
      if (wasCancelled && !isFinal(row.state)) row.state = { type: 'CANCELLED', time };
      if (row.state.type !== 'RUNNING') continue;
      row.state = { type: 'PENDING', time };
      row.attempts--;
      if (row.attempts === 0) row.start = undefined;
    }
  }

  /** A rerun has taken this run's result from an earlier run. */
  noteReused([row]: Sent, { reusedFrom }: RunReport, time: number): void {
    const state: StateRecord = { type: 'COMPLETED', name: 'Reused', message: `From ${reusedFrom}`, time };
    Object.assign(row!, { state, attempts: 0, reusedFrom });
  }

  /** A run whose end the flow itself recorded. */
  noteUnstarted({ id, name: taskName, state, upstreamIds }: UnstartedRun): void {
    const name = `${taskName}-${/\d+$/.exec(id)?.[0]}`;
    const row = this.rows.get(id) ?? { id, name, taskName, state, attempts: 0, upstreamIds };
    this.rows.set(id, Object.assign(row, { state }));
  }

  /** In the order of the calls. `flowEnd` is the final state of a flow run that has closed. */
  list(flowEnd?: StateRecord): TaskRunDetails[] {
    const rows = [...this.rows.values()].map((row) => ({ row, order: orderOf(row.id) }));
    rows.sort((a, b) => a.order[0] - b.order[0] || a.order[1] - b.order[1] || a.order[2] - b.order[2]);
    return rows.map(({ row: { start, state: last, ...row } }) => {
      const state = flowEnd && !isFinal(last) && last.name !== 'NotReady' ? cutShort(flowEnd) : last;
      return { ...row, state: summarizeState(state), ...timingOf(start, isFinal(state) ? state.time : undefined) };
    });
  }

  protected settle(row: Row, { state, start, ms = 0, runCount = 1, name, taskVersion }: RunReport, time: number): void {
    // Times are the worker's own where it gave them, so that the items of a batch each have theirs.
    if (start !== undefined && runCount <= 1) row.start = start;
    row.state = state ?? { type: 'COMPLETED', time: start === undefined ? time : start + ms };
    row.attempts = runCount;
    row.name = name ?? row.name;
    if (taskVersion !== undefined) row.taskVersion = taskVersion;
  }
}

/** An id ends in the call's number, after the flow's pass and attempt, each unless it is the first. */
export function orderOf(id: string): [pass: number, attempt: number, call: number] {
  const [, pass = 1, attempt = 1, call = 0] = /\.(?:p(\d+)-)?(?:(\d+)-)?(\d+)$/.exec(id) ?? [];
  return [Number(pass), Number(attempt), Number(call)];
}

function cutShort({ type, time }: StateRecord): StateRecord {
  return { type: type === 'CRASHED' ? 'CRASHED' : 'CANCELLED', message: 'The flow run ended first.', time };
}
