import type { WorkflowExecutionInfo } from '@temporalio/client';
import type { Backend } from '../../../platform/backend.js';
import { describeExecution } from './executions.js';
import { withWholeRecord } from './run-blobs.js';
import { checkFilter, matches, narrowingQuery } from '../run-filter.js';
import { isFlowRun, summarizeRun } from '../summary.js';
import type { FlowRunFilter, FlowRunSummary } from '../types.js';

const DEFAULT_LIMIT = 50;
const PAGE_SIZE = 200;

/** In Temporal's order: open runs first, then the latest to end. */
export async function listRuns(backend: Backend, filter: FlowRunFilter = {}): Promise<FlowRunSummary[]> {
  checkFilter(filter);
  const { limit = DEFAULT_LIMIT, offset = 0 } = filter;
  const query = narrowingQuery(filter, backend.hasSearchAttributes);
  const found = new Map<string, FlowRunSummary>();
  for await (const info of backend.temporal.workflow.list({ query, pageSize: PAGE_SIZE })) {
    if (found.size >= offset + limit) break;
    if (!isFlowRun(info) || found.has(info.workflowId)) continue;
    const run = summarizeRun(await withWholeRecord(backend.blobs, info));
    if (matches(run, filter) && !(await wasRetried(backend, info))) found.set(run.id, run);
  }
  return [...found.values()].slice(offset);
}

/** `flow-run retry` leaves the failed workflow in Temporal's list, beside the new one. */
async function wasRetried(backend: Backend, { status, workflowId, runId }: WorkflowExecutionInfo): Promise<boolean> {
  if (status.name === 'RUNNING' || status.name === 'COMPLETED') return false;
  return (await describeExecution(backend, workflowId))?.runId !== runId;
}
