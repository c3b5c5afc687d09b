import type { WorkflowExecutionInfo } from '@temporalio/client';
import { RUN_MEMO, type RunRecord, SCRIPT_MEMO } from '../../src/core/runs/run-record.js';
import { describeExecution } from '../../src/features/flow-runs/node/executions.js';
import type { Backend } from '../../src/platform/backend.js';
import { inBackground } from '../../src/platform/connection/list-quota.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { firstQueueOf } from './script-queue.js';

const PAGE_SIZE = 100;
const PATIENCE_MS = 30_000;

export interface ScriptRun {
  id: string;
  flowName: string;
  /** Of the process that started it. A run that another client or an earlier release started has none. */
  fingerprint: string | undefined;
  /** The run that called it, from its flow or from a task. */
  parentId: string | undefined;
}

export function scriptRunOf(info: Omit<WorkflowExecutionInfo, 'raw'>): ScriptRun {
  const { workflowId, type, memo, parentExecution } = info;
  return {
    id: workflowId,
    flowName: type,
    fingerprint: memo?.[SCRIPT_MEMO] as string | undefined,
    parentId: parentExecution?.workflowId ?? (memo?.[RUN_MEMO] as RunRecord | undefined)?.parentId,
  };
}

/** Adds to `found` until one queue has given a page of runs. Tells whether there may be more. */
async function listMore({ temporal }: Backend, firstQueue: string, found: Map<string, ScriptRun[]>): Promise<boolean> {
  const full = [...found].filter(([, runs]) => runs.length >= PAGE_SIZE).map(([queue]) => queue);
  // Temporal's queries cannot spell some characters, and then match nothing.
  const prefix = /^[\w.@= -]*/.exec(firstQueue)![0];
  const canExclude = prefix === firstQueue;
  const query = [
    `TaskQueue STARTS_WITH '${prefix}' AND ExecutionStatus = 'Running' AND ParentWorkflowId IS NULL`,
    ...full.map((queue) => `TaskQueue != '${queue}'`),
  ].join(' AND ');
  for await (const info of temporal.workflow.list({ query, pageSize: PAGE_SIZE })) {
    const runs = found.get(info.taskQueue) ?? [];
    if (firstQueueOf(info.taskQueue) !== firstQueue || runs.length >= PAGE_SIZE) continue;
    if (runs.some(({ id }) => id === info.workflowId)) continue;
    runs.push(scriptRunOf(info));
    found.set(info.taskQueue, runs);
    if (canExclude && runs.length === PAGE_SIZE) return true;
  }
  return false;
}

/** For each queue of a script, up to a page of its open runs, without their subflows. The list lags a little. */
export async function listOpenRuns(backend: Backend, firstQueue: string): Promise<Map<string, ScriptRun[]>> {
  const found = new Map<string, ScriptRun[]>();
  try {
    let hasMore = true;
    while (hasMore) hasMore = await inBackground(backend, () => listMore(backend, firstQueue, found), PATIENCE_MS);
  } catch (error) {
    writeLog({ level: 'debug', args: ['%s', `Cannot list the open runs of this script: ${messageOf(error)}`] });
  }
  for (const [queue, runs] of found) {
    const outermost = runs.filter(({ parentId }) => !runs.some(({ id }) => id === parentId));
    found.set(queue, outermost);
  }
  return found;
}

/** Unlike the list, this is up to date. A run that is `working` has a step or a task to run now. */
export async function progressOf(backend: Backend, id: string): Promise<'working' | 'waiting' | 'ended'> {
  const description = await describeExecution(backend, id);
  if (description?.status.name !== 'RUNNING') return 'ended';
  const { pendingActivities, pendingChildren, pendingWorkflowTask } = description.raw;
  return pendingActivities?.length || pendingChildren?.length || pendingWorkflowTask ? 'working' : 'waiting';
}
