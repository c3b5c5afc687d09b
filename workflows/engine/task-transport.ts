import {
  type CancellationScope,
  defineSignal,
  isCancellation,
  scheduleActivity,
  scheduleLocalActivity,
  setHandler,
  sleep,
  workflowInfo,
} from '@temporalio/workflow';
import { messageOf, NotFoundError, UsageError } from '../../src/util/errors.js';
import { fitId, MAX_ID_BYTES, utf8Bytes } from '../../src/util/fit-id.js';
import { ACTIVITY, type EarlyReports, SIGNAL } from '../../src/core/runs/protocol.js';
import type { TaskRequest, TaskResponse, TaskRunRequest } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import { askNode, cancellableScope, issueCommand, whileWorkerLives } from './commands.js';
import { sendUntilFound } from './missing-code.js';
import { askName } from './naming.js';
import { waitIfStoreFailed } from './store-outage.js';
import type { TaskItem } from './ready-queue.js';
import { type BatchResult, type EarlyReturn, type TaskTransport, TRIES } from './task-dispatcher.js';
import { requestOf, type RunSettings } from './task-request.js';
import { truncate } from '../../src/util/well-formed.js';
import { OVERDUE_FAILURE } from '../../src/core/runs/overdue.js';

/** Runs tasks as Temporal activities. */
export function activityTransport(engine: RunSettings): TaskTransport {
  const openBatches = new Map<number, EarlyReturn>();
  const queueProblems = new Map<string, Promise<string | null>>();

  function listen(early: EarlyReturn, result: Promise<BatchResult>): void {
    openBatches.set(early.batchId, early);
    // A batch that was given up as lost may still report. Its runs have been sent again by then.
    setHandler(defineSignal<[EarlyReports]>(SIGNAL.reports), (reports) =>
      openBatches.get(reports?.batchId)?.onReports(reports),
    );
    void result.then(() => openBatches.delete(early.batchId));
  }

  /** A server would refuse a step with too long a name on every try, and the run would hang. Its limit is a setting. */
  function checkQueue(taskQueue: string): Promise<string | null> | undefined {
    if (!engine.prepared.hasShortIds || utf8Bytes(taskQueue) <= MAX_ID_BYTES) return undefined;
    if (!queueProblems.has(taskQueue)) queueProblems.set(taskQueue, askNode(ACTIVITY.checkQueue, taskQueue));
    return queueProblems.get(taskQueue);
  }

  return {
    send(items, lanes, early) {
      const scope = cancellableScope();
      const result = sendTasks(engine, items, { lanes, early, scope, checkQueue });
      if (early) listen(early, result);
      return { result, cancel: () => scope.cancel() };
    },
    cancelRuns: (batches) => askNode(ACTIVITY.cancelRuns, batches),
    enqueueForSlots: (items) => enqueueTasks(engine, items),
    endWorkflowTask: () => issueCommand(() => sleep(1)),
  };
}

/** The activity's type for a task. A request whose type had to be shortened is given the whole name. */
function activityTypeFor(request: TaskRequest, taskName: string, { prepared }: RunSettings): string {
  const type = prepared.hasShortIds ? fitId(taskName) : taskName;
  if (type !== taskName) request.taskName = taskName;
  return type;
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

interface Sending {
  lanes: number;
  early: EarlyReturn | undefined;
  scope: CancellationScope;
  checkQueue(taskQueue: string): Promise<string | null> | undefined;
}

async function sendTasks(engine: RunSettings, items: TaskItem[], sending: Sending): Promise<BatchResult> {
  const { lanes, early, scope } = sending;
  const { future, queue, isSuspect, progress } = items[0]!;
  const { route, isLocal } = queue;
  const taskQueue = route.local ? undefined : (route.taskQueue ?? engine.prepared.runner?.taskQueue);
  const request = requestOf(engine, items, lanes);
  request.batchId = early?.batchId;
  if (early?.isNarrow) request.isNarrow = true;
  const activityType = activityTypeFor(request, future.name, engine);
  const tries = isSuspect ? TRIES.alone : TRIES.withOthers;
  try {
    const checking = taskQueue === undefined ? undefined : sending.checkQueue(taskQueue);
    const problem = checking && (await checking);
    if (problem) return { reports: items.map(() => toReport(failedWith(new UsageError(problem)))) };
    if (route.hasRunName && items.length === 1 && !progress) {
      request.runs[0]!.name = await askName({ task: future.name, request });
    }
    const timeouts = whileWorkerLives(engine.prepared);
    const options = {
      summary: summaryOf(request, future.name),
      cancellationType: 'WAIT_CANCELLATION_COMPLETED' as const,
      startToCloseTimeout: timeouts.startToCloseTimeout,
      retry: {
        maximumAttempts: early ? 1 : tries,
        initialInterval: 200,
        nonRetryableErrorTypes: ['NotFoundError'],
      },
    };
    const schedule = (): Promise<TaskResponse> =>
      isLocal
        ? scheduleLocalActivity(activityType, [request], options)
        : scheduleActivity(activityType, [request], { ...timeouts, ...options, taskQueue });
    if (isLocal) return await issueCommand(schedule, scope);
    return await sendUntilFound(schedule, engine.prepared, taskQueue ?? workflowInfo().taskQueue, scope);
  } catch (error) {
    const result = resultOfFailure(error, items);
    return result.lost && (await waitIfStoreFailed(error, scope)) ? { reports: result.reports } : result;
  }
}

function enqueueTasks(engine: RunSettings, items: TaskItem[]): Promise<TaskResponse> {
  const request: TaskRequest = { ...requestOf(engine, items, 1), linesUp: true };
  // Only the key of a declared limit needs the arguments.
  if (!items[0]!.queue.route.declaresLimits) {
    request.shared = undefined;
    for (const run of request.runs) run.args = [];
  }
  const options = { summary: 'Line up for slots', startToCloseTimeout: 300_000, retry: { maximumAttempts: 1 } };
  const activityType = activityTypeFor(request, items[0]!.future.name, engine);
  const response = issueCommand(() => scheduleLocalActivity<TaskResponse>(activityType, [request], options));
  return response.catch(() => ({ reports: [] }));
}
