import { type CancellationScope, isCancellation, scheduleActivity, scheduleLocalActivity } from '@temporalio/workflow';
import { messageOf, NotFoundError } from '../../src/util/errors.js';
import { type TaskRequest, type TaskResponse, type TaskRunRequest } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import { own, WHILE_ALIVE } from './commands.js';
import type { Engine } from './engine.js';
import { askName } from './naming.js';
import { waitIfStoreFailed } from './store-outage.js';
import type { TaskItem } from './ready-queue.js';

/** How often an attempt may lose its worker before it is run alone, and then before it is Crashed. */
const TRIES = { inSlotGroup: 3, alone: 3 };

export interface Arrival extends TaskResponse {
  /** Why the runs that have no report did not get one, if their worker was lost. */
  lost?: string;
}

function runRequestOf({ future, args, upstream, progress, upstreamAssets }: TaskItem): TaskRunRequest {
  const run: TaskRunRequest = { number: future.number, args };
  if (upstream.length > 0) run.upstreamIds = upstream.map(({ id }) => id);
  if (progress) run.progress = progress;
  if (upstreamAssets) run.upstreamAssets = upstreamAssets.assets;
  return run;
}

function requestOf(engine: Engine, items: TaskItem[], lanes: number): TaskRequest {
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
    idPrefix: engine.scope.idPrefix,
    flowRun: engine.flowRun,
  };
}

function summaryOf({ runs, options }: TaskRequest, taskName: string): string {
  const [first] = runs as [TaskRunRequest];
  const name = first.progress?.name ?? first.name ?? `${options?.name ?? taskName}-${first.number}`;
  return asMarkdownText(name.slice(0, 120)) + (runs.length > 1 ? ` and ${runs.length - 1} more` : '');
}

interface FailureFields {
  type?: string;
  details?: unknown[];
  lastHeartbeatDetails?: unknown;
  cause?: FailureFields;
}

function arrivalOf(error: unknown, items: TaskItem[]): Arrival {
  const outer = error as FailureFields & Error;
  const failure = outer.name === 'ActivityFailure' ? (outer.cause ?? outer) : outer;
  const response = failure.details?.[0] as TaskResponse | undefined;
  if (response?.reports) return response;
  if (failure.type === 'NotFoundError' || outer.name === 'ReferenceError') {
    const message = `This worker has no task named "${items[0]!.future.name}". Define it at module level, in a file that the worker loads.`;
    return { reports: items.map(() => toReport(failedWith(new NotFoundError(message)))) };
  }
  const finished = failure.lastHeartbeatDetails;
  const reports = Array.isArray(finished) ? (finished as TaskResponse['reports']) : [];
  return isCancellation(error) ? { reports } : { reports, lost: messageOf(failure) };
}

/** Makes one attempt at each of `items`, in one activity. Never throws. */
export async function sendTasks(
  engine: Engine,
  items: TaskItem[],
  lanes: number,
  scope: CancellationScope,
): Promise<Arrival> {
  const { future, queue, isSuspect, progress } = items[0]!;
  const { local, taskQueue = engine.prepared.runner?.taskQueue, hasRunName } = queue.route;
  const request = requestOf(engine, items, lanes);
  try {
    if (hasRunName && items.length === 1 && !progress) {
      request.runs[0]!.name = await askName({ task: future.name, request });
    }
    const options = {
      summary: summaryOf(request, future.name),
      cancellationType: 'WAIT_CANCELLATION_COMPLETED' as const,
      startToCloseTimeout: WHILE_ALIVE.startToCloseTimeout,
      retry: {
        maximumAttempts: isSuspect ? TRIES.alone : TRIES.inSlotGroup,
        initialInterval: 200,
        nonRetryableErrorTypes: ['NotFoundError'],
      },
    };
    const schedule = (): Promise<TaskResponse> =>
      local
        ? scheduleLocalActivity(future.name, [request], options)
        : scheduleActivity(future.name, [request], { ...WHILE_ALIVE, ...options, taskQueue });
    return await own(schedule, scope);
  } catch (error) {
    const arrival = arrivalOf(error, items);
    return arrival.lost && (await waitIfStoreFailed(error, scope)) ? { reports: arrival.reports } : arrival;
  }
}

/** Has Node put `items` in the limiter's line. Those that get no report are to be sent as usual. Never throws. */
export function enqueueTasks(engine: Engine, items: TaskItem[]): Promise<TaskResponse> {
  const request: TaskRequest = { ...requestOf(engine, items, 1), shared: undefined, linesUp: true };
  for (const run of request.runs) run.args = [];
  const options = { summary: 'Line up for slots', startToCloseTimeout: 300_000, retry: { maximumAttempts: 1 } };
  const asked = own(() => scheduleLocalActivity<TaskResponse>(items[0]!.future.name, [request], options));
  return asked.catch(() => ({ reports: [] }));
}
