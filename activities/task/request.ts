import { findTask } from '../../src/core/definitions/registry.js';
import { mergeArguments } from '../../src/core/futures/map-arguments.js';
import type { RunReport, TaskRequest, TaskRunRequest } from '../../src/core/runs/protocol.js';
import { toReport, toTaskReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { decodeValue } from '../../src/core/values/decode.js';
import type { Services } from '../context.js';
import { flowContextOf } from '../flow-context.js';
import type { TaskEndListener } from './active-task.js';
import type { Attempt } from './attempt.js';
import { TASK_FEATURES } from './features.js';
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
  return { ...setup, encodesResult: true, threads: request.threads, isQuiet: (request.map?.size ?? 0) > 100 };
}

const defaultNameOf = ({ options, definition }: TaskRunSetup, number: number): string =>
  `${options.name ?? definition.name}-${number}`;

export function taskRunOf(setup: TaskRunSetup, request: TaskRequest, item: TaskRunRequest): TaskRun {
  const { shared } = request;
  const own = decodeValue(item.args) as unknown[];
  // Decoded for each item, so that one item's changes never reach another.
  const args = shared ? mergeArguments(own, decodeValue(shared.args) as unknown[], shared.positions) : own;
  const upstreamIds = item.upstreamIds?.concat(request.upstreamIds ?? []) ?? request.upstreamIds ?? [];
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
