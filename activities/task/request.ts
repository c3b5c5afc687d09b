import { findTask } from '../../src/core/definitions/registry.js';
import { mergeArguments } from '../../src/core/futures/map-arguments.js';
import { MAX_UNBATCHED } from '../../src/core/runs/batch-size.js';
import { callOf, type RunReport, type TaskRequest, type TaskRunRequest } from '../../src/core/runs/protocol.js';
import { toReport, toTaskReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { decodeValue } from '../../src/core/values/decode.js';
import type { Services } from '../context.js';
import { flowContextOf } from '../flow-context.js';
import type { TaskEndListener } from './active-task.js';
import type { Attempt } from './attempt.js';
import { TASK_FEATURES } from './features.js';
import { limitHeapGrowthFor } from './heap-growth.js';
import { setUpTask } from './setup.js';
import { TaskRun, type TaskRunSetup } from './task-run.js';

export async function setUpRequest(
  taskName: string,
  request: TaskRequest,
  services: Services,
  onTaskEnd?: TaskEndListener,
): Promise<TaskRunSetup> {
  const target = { definition: findTask(taskName), data: request.options, variant: request.variant };
  const flowContext = await flowContextOf(request.flowRun, services);
  const setup = setUpTask(target, request.tags ?? [], { ...flowContext, onTaskEnd });
  limitHeapGrowthFor(request.map?.size ?? 0);
  const isQuiet = request.isPooled || (request.map?.size ?? 0) > MAX_UNBATCHED;
  return { ...setup, encodesResult: true, threads: request.threads, isQuiet };
}

/** The setups of a request's `calls`. Those with the same options and tags share one, as the items of a map do. */
export function setUpOtherCalls(first: TaskRunSetup, request: TaskRequest): TaskRunSetup[] {
  if (!request.calls) return [];
  const { definition, parent, encodesResult, threads, isQuiet } = first;
  const setups = new Map([[JSON.stringify([request.options, request.tags]), first]]);
  return request.calls.map(({ options, tags }) => {
    const key = JSON.stringify([options, tags]);
    if (!setups.has(key)) {
      const setup = setUpTask({ definition, data: options, variant: request.variant }, tags ?? [], parent);
      setups.set(key, { ...setup, encodesResult, threads, isQuiet });
    }
    return setups.get(key)!;
  });
}

const defaultNameOf = ({ options, definition }: TaskRunSetup, number: number): string =>
  `${options.name ?? definition.name}-${number}`;

export function taskRunOf(setup: TaskRunSetup, request: TaskRequest, item: TaskRunRequest): TaskRun {
  const { shared, upstreamIds: commonIds = [] } = callOf(request, item);
  const own = decodeValue(item.args) as unknown[];
  // Decoded for each item, so that one item's changes never reach another.
  const args = shared ? mergeArguments(own, decodeValue(shared.args) as unknown[], shared.positions) : own;
  const upstreamIds = item.upstreamIds?.concat(commonIds) ?? commonIds;
  const name = item.progress?.name ?? item.name ?? defaultNameOf(setup, item.number);
  const run = new TaskRun(setup, request.idPrefix + item.number, name, args, upstreamIds);
  run.isOverdue = item.isOverdue ?? false;
  for (const feature of TASK_FEATURES) feature.readRequest?.(run, item);
  if (item.progress) {
    run.state = fromStateRecord(item.progress.state);
    run.runCount = item.progress.runCount;
  }
  return run;
}

export function reportOf(run: TaskRun, number: number, attempt: Attempt): RunReport {
  let { report } = attempt;
  try {
    report ??= toTaskReport(run.state!, run.taskName);
  } catch (error) {
    report = toReport(failedWith(error));
  }
  if (run.runCount !== 1) report.runCount = run.runCount;
  if (run.name !== defaultNameOf(run.setup, number)) report.name = run.name;
  if (run.setup.options.version !== undefined) report.taskVersion = run.setup.options.version;
  if (attempt.waitSeconds !== undefined) report.waitSeconds = attempt.waitSeconds;
  for (const feature of TASK_FEATURES) feature.writeReport?.(run, report);
  return report;
}
