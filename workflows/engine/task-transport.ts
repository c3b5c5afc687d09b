import {
  type CancellationScope,
  isCancellation,
  scheduleActivity,
  scheduleLocalActivity,
  sleep,
  workflowInfo,
} from '@temporalio/workflow';
import { messageOf, NotFoundError, UsageError } from '../../src/util/errors.js';
import { explainLongId } from '../../src/util/fit-id.js';
import type { TaskRequest, TaskResponse, TaskRunRequest } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import { cancellableScope, issueCommand, whileWorkerLives } from './commands.js';
import type { Engine } from './engine.js';
import { sendUntilFound } from './missing-code.js';
import { askName } from './naming.js';
import { waitIfStoreFailed } from './store-outage.js';
import type { TaskItem } from './ready-queue.js';
import type { BatchResult, TaskTransport } from './task-dispatcher.js';
import { truncate } from '../../src/util/well-formed.js';
import { OVERDUE_FAILURE } from '../../src/core/runs/overdue.js';

/** How often an attempt may lose its worker before it is run alone, and then before it is Crashed. */
const TRIES = { withOthers: 3, alone: 3 };

type RunSettings = Pick<Engine, 'prepared' | 'flowRun' | 'idPrefix'>;

/** Runs tasks as Temporal activities. */
export function activityTransport(engine: RunSettings): TaskTransport {
  return {
    send(items, lanes) {
      const scope = cancellableScope();
      return { result: sendTasks(engine, items, lanes, scope), cancel: () => scope.cancel() };
    },
    enqueueForSlots: (items) => enqueueTasks(engine, items),
    endWorkflowTask: () => issueCommand(() => sleep(1)),
  };
}

function runRequestOf({ future, args, upstream, progress, upstreamAssets, overdueAfter }: TaskItem): TaskRunRequest {
  const run: TaskRunRequest = { number: future.number, args };
  if (upstream.length > 0) run.upstreamIds = upstream.map(({ id }) => id);
  if (progress) run.progress = progress;
  if (overdueAfter === (progress?.runCount ?? 0)) run.isOverdue = true;
  if (upstreamAssets) run.upstreamAssets = upstreamAssets.assets;
  return run;
}

function requestOf(engine: RunSettings, items: TaskItem[], lanes: number): TaskRequest {
  const { group, shared } = items[0]!;
  const { runner } = engine.prepared;
  return {
    version: 1,
    runs: items.map(runRequestOf),
    shared: shared.args === undefined ? undefined : { args: shared.args, positions: group.sharedPositions },
    map: group.mapStart === undefined ? undefined : { first: group.mapStart, size: group.size },
    upstreamIds: group.upstream.length > 0 ? group.upstream.map(({ id }) => id) : undefined,
    tags: group.tags.length > 0 ? [...group.tags] : undefined,
    options: group.target.data,
    variant: group.target.variant,
    lanes: lanes > 1 ? lanes : undefined,
    threads: runner?.kind === 'thread' ? runner.maxWorkers : undefined,
    idPrefix: engine.idPrefix,
    flowRun: engine.flowRun,
  };
}

function summaryOf({ runs, options }: TaskRequest, taskName: string): string {
  const [first] = runs as [TaskRunRequest];
  const name = first.progress?.name ?? first.name ?? `${options?.name ?? taskName}-${first.number}`;
  return asMarkdownText(truncate(name, 120)) + (runs.length > 1 ? ` and ${runs.length - 1} more` : '');
}

interface FailureFields {
  type?: string;
  details?: unknown[];
  lastHeartbeatDetails?: unknown;
  cause?: FailureFields;
}

function resultOfFailure(error: unknown, items: TaskItem[]): BatchResult {
  const outer = error as FailureFields & Error;
  const failure = outer.name === 'ActivityFailure' ? (outer.cause ?? outer) : outer;
  const response = failure.details?.[0] as TaskResponse | undefined;
  if (response?.reports) return response;
  if (failure.type === 'NotFoundError' || outer.name === 'ReferenceError') {
    const message = `This worker has no task named "${items[0]!.future.name}". Define it at module level, in a file that the worker loads.`;
    return { reports: items.map(() => toReport(failedWith(new NotFoundError(message)))) };
  }
  const overdue = items.find(({ future }) => failure.type === `${OVERDUE_FAILURE}${future.number}`);
  if (overdue) {
    overdue.overdueAfter = overdue.progress?.runCount ?? 0;
    return { reports: [] };
  }
  const finished = failure.lastHeartbeatDetails;
  const reports = Array.isArray(finished) ? (finished as TaskResponse['reports']) : [];
  return isCancellation(error) ? { reports } : { reports, lost: messageOf(failure) };
}

async function sendTasks(
  engine: RunSettings,
  items: TaskItem[],
  lanes: number,
  scope: CancellationScope,
): Promise<BatchResult> {
  const { future, queue, isSuspect, progress } = items[0]!;
  const { local, taskQueue = engine.prepared.runner?.taskQueue, hasRunName } = queue.route;
  const isChecked = engine.prepared.hasShortIds && !local;
  // The server would refuse the step on every try, and the run would hang.
  const problem =
    isChecked && (explainLongId('The task name', future.name) ?? explainLongId('The task queue', taskQueue ?? ''));
  if (problem) return { reports: items.map(() => toReport(failedWith(new UsageError(problem)))) };
  const request = requestOf(engine, items, lanes);
  try {
    if (hasRunName && items.length === 1 && !progress) {
      request.runs[0]!.name = await askName({ task: future.name, request });
    }
    const timeouts = whileWorkerLives(engine.prepared);
    const options = {
      summary: summaryOf(request, future.name),
      cancellationType: 'WAIT_CANCELLATION_COMPLETED' as const,
      startToCloseTimeout: timeouts.startToCloseTimeout,
      retry: {
        maximumAttempts: isSuspect ? TRIES.alone : TRIES.withOthers,
        initialInterval: 200,
        nonRetryableErrorTypes: ['NotFoundError'],
      },
    };
    const schedule = (): Promise<TaskResponse> =>
      local
        ? scheduleLocalActivity(future.name, [request], options)
        : scheduleActivity(future.name, [request], { ...timeouts, ...options, taskQueue });
    if (local) return await issueCommand(schedule, scope);
    return await sendUntilFound(schedule, engine.prepared, taskQueue ?? workflowInfo().taskQueue, scope);
  } catch (error) {
    const result = resultOfFailure(error, items);
    return result.lost && (await waitIfStoreFailed(error, scope)) ? { reports: result.reports } : result;
  }
}

function enqueueTasks(engine: RunSettings, items: TaskItem[]): Promise<TaskResponse> {
  const request: TaskRequest = { ...requestOf(engine, items, 1), shared: undefined, linesUp: true };
  for (const run of request.runs) run.args = [];
  const options = { summary: 'Line up for slots', startToCloseTimeout: 300_000, retry: { maximumAttempts: 1 } };
  const response = issueCommand(() => scheduleLocalActivity<TaskResponse>(items[0]!.future.name, [request], options));
  return response.catch(() => ({ reports: [] }));
}
