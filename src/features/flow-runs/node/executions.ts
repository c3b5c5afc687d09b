import { isGrpcServiceError, type WorkflowExecutionDescription } from '@temporalio/client';
import { WorkflowNotFoundError } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import type { Backend } from '../../../platform/backend.js';
import type { Launch } from '../../../core/runs/launch.js';
import { RETRY_MEMO, RUN_MEMO, type RunRecord } from '../../../core/runs/run-record.js';
import { readPayload } from '../../../platform/storage/read-payload.js';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;
type Started = HistoryEvent['workflowExecutionStartedEventAttributes'];

const GRPC_NOT_FOUND = 5;

/** Whether the server no longer has an execution, as happens when its retention ends. */
const isGone = (error: unknown): boolean =>
  error instanceof WorkflowNotFoundError ||
  (isGrpcServiceError(error) && error.code === GRPC_NOT_FOUND && !error.details.startsWith('Namespace '));

export function unlessGone(error: unknown): undefined {
  if (isGone(error)) return undefined;
  throw error;
}

export function describeExecution(
  { temporal }: Backend,
  id: string,
): Promise<WorkflowExecutionDescription | undefined> {
  return temporal.workflow.getHandle(id).describe().catch(unlessGone);
}

/** An execution's events, a page at a time and with large payloads still by reference. None if it is gone. */
export async function* historyPages(
  { temporal, target }: Backend,
  execution: { workflowId: string; runId: string },
  maximumPageSize?: number,
): AsyncGenerator<HistoryEvent[]> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = { namespace: target.namespace, execution, nextPageToken, maximumPageSize, skipArchival: true };
    const page = await temporal.workflowService.getWorkflowExecutionHistory(request).catch(unlessGone);
    yield page?.history?.events ?? [];
    nextPageToken = page?.nextPageToken;
  } while (nextPageToken?.length);
}

/**
 * The executions of a run that the server still has, oldest first: rollovers, suspensions, retries and restarts. Those
 * of passes before `firstPass` are left out.
 */
export async function executionsOf(
  backend: Backend,
  workflowId: string,
  latest: string,
  known: string[],
  firstPass = 1,
): Promise<string[]> {
  const chain: string[] = [];
  let runId: string | undefined = latest;
  while (runId && !known.includes(runId)) {
    const started = await startOf(backend, { workflowId, runId });
    if (firstPass > 1 && runId !== latest && (await passOf(backend, started)) < firstPass) break;
    chain.unshift(runId);
    runId =
      started?.continuedExecutionRunId || (await readPayload<string>(backend, started?.memo?.fields?.[RETRY_MEMO]));
  }
  return [...known, ...chain];
}

async function startOf(backend: Backend, execution: { workflowId: string; runId: string }): Promise<Started> {
  for await (const [first] of historyPages(backend, execution, 1))
    return first?.workflowExecutionStartedEventAttributes;
  return undefined;
}

/** The pass that an execution belongs to. A continued one has that in its memo, which is smaller than its launch. */
export async function passOf(backend: Backend, started: Started): Promise<number> {
  const payload = started?.continuedExecutionRunId ? started.memo?.fields?.[RUN_MEMO] : started?.input?.payloads?.[1];
  return (await readPayload<RunRecord | Launch | null>(backend, payload))?.pass ?? 1;
}
