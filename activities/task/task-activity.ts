import { activityInfo } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { writeLog } from '../../src/platform/logging/log.js';
import { stateEntry } from '../../src/core/run-logger.js';
import { callOf } from '../../src/core/runs/protocol.js';
import type { RunReport, TaskOutline, TaskRequest, TaskResponse } from '../../src/core/runs/protocol.js';
import { fromReport, isCompletedReport, toReport } from '../../src/core/runs/report.js';
import { inputsOfRuns } from '../../src/features/reruns/call-identity.js';
import { TenutoError } from '../../src/util/errors.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import { errorOf } from '../../src/core/states/state.js';
import type { Services } from '../context.js';
import { enqueueBatch } from '../limits/enqueue-batch.js';
import { mayNeedSlots, prepareBatchSlots } from '../limits/rules.js';
import { slotGroups, slotWaitMs } from '../limits/slot-state.js';
import type { Heartbeat } from '../liveness/heartbeat.js';
import type { Stop, TaskEndListener } from './active-task.js';
import { runAttempt } from './attempt.js';
import { BatchLink } from './batch-link.js';
import { warnOfChangedArguments } from './changed-arguments.js';
import { warnOfLostParts } from './lost-parts.js';
import { reportOf, setUpOtherCalls, setUpRequest, taskRunOf } from './request.js';
import type { ResultSizes } from './store-result.js';
import type { TaskRun, TaskRunSetup } from './task-run.js';
import { truncate } from '../../src/util/well-formed.js';

// A batch that turns out slower or larger than expected gives the rest of its items back, to be batched again.
const BATCH_MS = 5000;
const BATCH_BYTES = 16 * 1024 * 1024;
/** So does a narrow batch that has started no run for this long. */
const STUCK_MS = 1000;

const STOPS = {
  cancelled: (): Stop => ({ state: Cancelled({ message: 'The task run was cancelled.' }), hasGrace: true }),
  released: (): Stop => ({ state: Cancelled({ message: 'The worker gave the task run up.' }), givesBack: true }),
};

async function runItems(first: TaskRunSetup, request: TaskRequest, job: TaskJob): Promise<TaskResponse> {
  const { runs, lanes = 1 } = request;
  const { heartbeat } = job;
  const reports = job.checkpoint ?? runs.map(() => null);
  const others = setUpOtherCalls(first, request);
  const limited = [...new Set([first, ...others])].filter(mayNeedSlots);
  for (const setup of limited) await prepareBatchSlots(setup, runs, activityInfo().attempt === 1);
  const { taskToken } = activityInfo();
  /** By the run's number. */
  const active = new Map<number, TaskRun>();
  const cancelled = new Set<number>();
  const pendingReports: Promise<void>[] = [];
  const link = request.batchId === undefined ? undefined : await openLink(request.batchId);
  const began = performance.now();
  const isMeasured = job.isLocal || request.isPooled || request.map !== undefined;
  let next = 0;
  let lastStart = began;
  let bytes = 0;
  heartbeat.onInterrupt = () => active.forEach((run) => run.stop(STOPS[heartbeat.interruption!]()));

  function addReport(index: number, report: RunReport): void {
    reports[index] = report;
    if (link) link.add(index, report);
    else if (runs.length > 1) heartbeat.checkpoint(reports);
  }

  function isFull(now: number): boolean {
    return bytes >= BATCH_BYTES || (next >= lanes && now - began > BATCH_MS);
  }

  async function openLink(batchId: number): Promise<BatchLink> {
    const opened = new BatchLink(await job.services.backend(), batchId, {
      onInterval() {
        const now = performance.now();
        const isStuck = request.isNarrow && now - lastStart > STUCK_MS;
        if (isStuck || isFull(now)) for (; next < runs.length; next++) opened.add(next, null);
      },
      onDelivered(indexes) {
        for (const index of indexes) reports[index] = null;
      },
      onUndelivered: () => heartbeat.checkpoint(reports),
      onCancelled(numbers) {
        for (const number of numbers) {
          cancelled.add(number);
          active.get(number)?.stop(STOPS.cancelled());
        }
      },
    });
    await opened.open();
    return opened;
  }

  /** Not a semaphore: before each item, a lane decides whether the batch goes on. */
  async function lane(): Promise<void> {
    while (next < runs.length && !heartbeat.interruption) {
      const since = performance.now();
      if (isFull(since)) return;
      const catchingUp = link?.catchUp(since);
      if (catchingUp) {
        await catchingUp;
        continue;
      }
      lastStart = since;
      const index = next;
      next += 1;
      const item = runs[index]!;
      if (reports[index]) continue;
      if (cancelled.has(item.number)) {
        link!.add(index, null);
        continue;
      }
      const start = Date.now();
      let report: RunReport;
      let waitedMs = 0;
      let reportable: Promise<void> | undefined;
      try {
        const run = taskRunOf(item.call === undefined ? first : others[item.call]!, request, item);
        run.delivery = { taskToken, runNumber: item.number };
        active.set(item.number, run);
        const attempt = await runAttempt(run, { isNamed: item.name !== undefined });
        active.delete(item.number);
        warnOfChangedArguments(run, callOf(request, item), item);
        warnOfLostParts(run);
        waitedMs = slotWaitMs(run);
        if (run.stopped?.givesBack && run.state!.isCancelled()) continue;
        report = reportOf(run, item.number, attempt);
        reportable = attempt.reportable;
      } catch (error) {
        report = toReport(failedWith(error));
      }
      report.start = start + Math.round(waitedMs);
      report.ms = Math.round((performance.now() - since - waitedMs) * 10) / 10;
      if (isMeasured) bytes += job.sizes.of(report).characters;
      // A checkpoint must not get ahead of the run's asset record.
      if (reportable) pendingReports.push(reportable.then(() => addReport(index, report)));
      else addReport(index, report);
    }
  }

  try {
    await Promise.all(Array.from({ length: Math.min(lanes, runs.length) }, lane));
    // Timed before the wait for records, which costs any batch about the same and must not shrink the next one.
    const groups = limited.map((setup) => slotGroups.get(setup)!);
    const stalledMs = Math.max(0, ...groups.map((group) => group.stalledMs));
    const ms = Math.max(1, Math.ceil(performance.now() - began - stalledMs));
    if (pendingReports.length > 0) await Promise.all(pendingReports);
    for (const group of groups) await group.close();
    return isMeasured ? { reports, ms, bytes } : { reports };
  } finally {
    if (link) await link.close();
  }
}

/** So that Temporal's UI shows a failed task as a failed activity. It is not retryable: the rules retry tasks. */
function failureOf(response: TaskResponse, report: RunReport): Error {
  const error = errorOf(fromReport(report));
  const options = { type: error.name, nonRetryable: true, details: [response], category: 'BENIGN' as const };
  const failure = ApplicationFailure.create({ message: truncate(error.message, 4000), ...options });
  return Object.assign(failure, { stack: error.stack && truncate(error.stack, 8000) });
}

/** It has a hash of each run's arguments, by which a rerun knows the call. */
function outlineOf(name: string, request: TaskRequest): TaskOutline {
  const { idPrefix, taskName, map, upstreamIds, options, calls, runs } = request;
  const inputs = request.linesUp ? [] : inputsOfRuns(name, request);
  const outline = {
    idPrefix,
    taskName,
    map,
    upstreamIds,
    options,
    calls: calls?.map((call) => ({ ...call, shared: undefined })),
  };
  return { ...outline, runs: runs.map((run, index) => ({ ...run, args: undefined, inputs: inputs[index] })) };
}

interface TaskJob {
  taskName: string;
  services: Services;
  heartbeat: Heartbeat;
  sizes: ResultSizes;
  onTaskEnd: TaskEndListener | undefined;
  isLocal: boolean;
  /** What a lost worker had finished of this batch. */
  checkpoint: TaskResponse['reports'] | undefined;
}

async function enqueueRequest(request: TaskRequest, { taskName, services }: TaskJob): Promise<TaskResponse> {
  try {
    const response = await enqueueBatch(await setUpRequest(taskName, request, services), request, services);
    return response.reports.length > 0 ? { ...response, outline: outlineOf(taskName, request) } : response;
  } catch {
    // Each run's own attempt meets the same fault, and reports it.
    return { reports: [] };
  }
}

export async function runTaskRequest(request: TaskRequest, job: TaskJob): Promise<TaskResponse> {
  if (request.linesUp) return enqueueRequest(request, job);
  let response: TaskResponse;
  try {
    const setup = await setUpRequest(job.taskName, request, job.services, job.onTaskEnd);
    response = await runItems(setup, request, job);
  } catch (error) {
    if (!(error instanceof TenutoError) || error.name === 'StorageError') throw error;
    const state = failedWith(error);
    writeLog(stateEntry(state), { flowRunId: request.flowRun.id, taskName: job.taskName });
    response = { reports: request.runs.map(() => toReport(state)) };
  }
  if (job.isLocal) response.outline = outlineOf(job.taskName, request);
  const [only] = response.reports;
  if (request.runs.length > 1 || (only && isCompletedReport(only))) return response;
  if (job.heartbeat.interruption === 'cancelled') throw new CancelledFailure('The task run was cancelled.');
  if (!only || (only.waitSeconds !== undefined && only.state?.name !== 'AwaitingRetry')) return response;
  throw failureOf(response, only);
}
