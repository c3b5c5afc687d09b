import { isGrpcServiceError, type WorkflowExecutionDescription } from '@temporalio/client';
import { WorkflowNotFoundError } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import type { Backend } from '../../../platform/backend.js';
import { RETRY_MEMO } from '../../../core/runs/run-record.js';
import { readPayload } from '../../../platform/storage/read-payload.js';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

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

/** The executions of a run that the server still has, oldest first: rollovers, suspensions and retries. */
export async function executionsOf(
  backend: Backend,
  workflowId: string,
  latest: string,
  known: string[],
): Promise<string[]> {
  const chain: string[] = [];
  let runId: string | undefined = latest;
  while (runId && !known.includes(runId)) {
    chain.unshift(runId);
    runId = await predecessorOf(backend, { workflowId, runId });
  }
  return [...known, ...chain];
}

async function predecessorOf(
  backend: Backend,
  execution: { workflowId: string; runId: string },
): Promise<string | undefined> {
  for await (const [first] of historyPages(backend, execution, 1)) {
    const started = first?.workflowExecutionStartedEventAttributes;
    return started?.continuedExecutionRunId || readPayload<string>(backend, started?.memo?.fields?.[RETRY_MEMO]);
  }
  return undefined;
}
