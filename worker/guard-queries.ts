/*
 * A query that reaches a worker late brings events that no completed workflow task has handled. The SDK runs the
 * workflow over them, on the clock of the task before, keeps the commands that result, and sends them with the next
 * task. A replay sees those events later and with others, finds other commands, and the run is stuck for ever.
 * Failing such a query is the one way to make the SDK drop its copy of the run.
 */
import type { Worker } from '@temporalio/worker';
import type { WorkflowInfo } from '@temporalio/workflow';
import type { Backend } from '../src/platform/backend.js';
import { OVERTAKEN_QUERY } from '../src/core/entities/entity-type.js';
import { onEachRun, type SandboxedRun } from './each-run.js';

/** The SDK's id for a query that comes by itself, and not with a workflow task. */
const LONE_QUERY = 'legacy_query';
const DESCRIBE_MS = 2000;

/** Whether the run may yet be given a workflow task for the events up to `historyLength`. */
async function mayGetWorkflowTask({ temporal, target }: Backend, info: WorkflowInfo, historyLength: number) {
  const request = { namespace: target.namespace, execution: { workflowId: info.workflowId, runId: info.runId } };
  try {
    // The bare call, which needs neither the blob store nor a codec for the memo.
    const describe = () => temporal.workflowService.describeWorkflowExecution(request);
    const run = await temporal.withDeadline(Date.now() + DESCRIBE_MS, describe);
    if (run.workflowExecutionInfo?.closeTime) return false;
    // The SDK does not count a history's last event if that completes a task with no commands. A task that began
    // after the query's events would have left two more at least.
    return Boolean(run.pendingWorkflowTask) || Number(run.workflowExecutionInfo?.historyLength) > historyLength + 1;
  } catch {
    return true;
  }
}

function guard(backend: Backend, run: SandboxedRun, info: WorkflowInfo, isOwn: boolean): void {
  const activate = run.activate.bind(run);
  let replayedTo: number | undefined;
  run.activate = (activation) => {
    const { runId, jobs, isReplaying, historyLength } = activation;
    const query = jobs?.[0]?.queryWorkflow;
    if (!query) replayedTo = isReplaying ? (historyLength ?? undefined) : undefined;
    // After a task that issued commands, the query would stand further on in the history than the last replayed step.
    if (query?.queryId !== LONE_QUERY || historyLength !== replayedTo) return activate(activation);
    if (!isOwn && !query.queryType?.startsWith('tenuto:')) return activate(activation);
    const refusal = { runId, failed: { failure: { message: OVERTAKEN_QUERY } } };
    return mayGetWorkflowTask(backend, info, historyLength!).then((may) => (may ? refusal : activate(activation)));
  };
}

/** A workflow that is not Tenuto's own is guarded against Tenuto's queries only. */
export function guardQueries(worker: Worker, backend: Backend, isOwn = (_workflowType: string): boolean => true): void {
  onEachRun(worker, (run, info) => guard(backend, run, info, isOwn(info.workflowType)));
}
