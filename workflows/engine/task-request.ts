/* Builds the argument of a task's activity. */
import type { TaskCall, TaskRequest, TaskRunRequest } from '../../src/core/runs/protocol.js';
import type { CallGroup } from '../../src/core/scope.js';
import type { Engine } from './engine.js';
import type { TaskItem } from './ready-queue.js';

export type RunSettings = Pick<Engine, 'prepared' | 'flowRun' | 'idPrefix'>;

function runRequestOf({ future, args, upstream, progress, upstreamAssets, overdueAfter }: TaskItem): TaskRunRequest {
  const run: TaskRunRequest = { number: future.number, args };
  if (upstream.length > 0) run.upstreamIds = upstream.map(({ id }) => id);
  if (progress) run.progress = progress;
  if (overdueAfter === (progress?.runCount ?? 0)) run.isOverdue = true;
  if (upstreamAssets) run.upstreamAssets = upstreamAssets.assets;
  return run;
}

function taskCallOf({ group, shared }: TaskItem): TaskCall {
  return {
    shared: shared.args === undefined ? undefined : { args: shared.args, positions: group.sharedPositions },
    map: group.mapStart === undefined ? undefined : { first: group.mapStart, size: group.size },
    upstreamIds: group.upstream.length > 0 ? group.upstream.map(({ id }) => id) : undefined,
    tags: group.tags.length > 0 ? [...group.tags] : undefined,
    options: group.target.data,
  };
}

const isBareSubmit = ({ mapStart, upstream }: CallGroup): boolean => mapStart === undefined && upstream.length === 0;

/** A quick test for the usual case. Calls that fail it are compared as text. */
const areSurelyAlike = (a: CallGroup, b: CallGroup): boolean =>
  a === b || (a.target.data === b.target.data && a.tags === b.tags && isBareSubmit(a) && isBareSubmit(b));

/** Lists once each call that differs from the first, and points its runs to it. */
function addOtherCalls(request: TaskRequest, items: TaskItem[]): void {
  let indexes: Map<string, number | undefined> | undefined;
  let index: number | undefined;
  for (let at = 1; at < items.length; at++) {
    if (!areSurelyAlike(items[at - 1]!.group, items[at]!.group)) {
      indexes ??= new Map([[JSON.stringify(taskCallOf(items[0]!)), undefined]]);
      const call = taskCallOf(items[at]!);
      const text = JSON.stringify(call);
      if (!indexes.has(text)) {
        request.calls ??= [];
        indexes.set(text, request.calls.length);
        request.calls.push(call);
      }
      index = indexes.get(text);
    }
    if (index !== undefined) request.runs[at]!.call = index;
  }
}

export function requestOf(engine: RunSettings, items: TaskItem[], lanes: number): TaskRequest {
  const { group, queue } = items[0]!;
  const { runner } = engine.prepared;
  const request: TaskRequest = {
    version: 1,
    runs: items.map(runRequestOf),
    ...taskCallOf(items[0]!),
    isPooled: queue.isPool || undefined,
    variant: group.target.variant,
    lanes: lanes > 1 ? lanes : undefined,
    threads: runner?.kind === 'thread' ? runner.maxWorkers : undefined,
    idPrefix: engine.idPrefix,
    flowRun: engine.flowRun,
  };
  addOtherCalls(request, items);
  return request;
}
