import { WorkflowNotFoundError, type WorkflowExecutionDescription } from '@temporalio/client';
import {
  ENTITY_QUERY,
  SYSTEM_TASK_QUEUE,
  taskTimeoutMs,
  type EntityMessage,
  type EntityStart,
  type ReadAnswer,
} from '../../core/entities/entity-type.js';
import { fromNamedError } from '../../core/entities/named-error.js';
import type { Backend } from '../backend.js';
import { retryWhileBusy } from './entity-traffic.js';

export function startOptions(workflowId: string, start: EntityStart) {
  return { workflowId, taskQueue: SYSTEM_TASK_QUEUE, args: [start], workflowTaskTimeout: taskTimeoutMs(workflowId) };
}

/** The latest run, which may have ended. */
export async function describeEntity(
  { temporal }: Backend,
  workflowId: string,
): Promise<WorkflowExecutionDescription | undefined> {
  try {
    return await retryWhileBusy(() => temporal.workflow.getHandle(workflowId).describe());
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

export const isRunning = (run: WorkflowExecutionDescription | undefined): boolean =>
  run?.status.name === 'RUNNING' || run?.status.name === 'CONTINUED_AS_NEW';

export async function queryEntity<T>(backend: Backend, workflowId: string, name: string, input: unknown = null) {
  const entity = backend.temporal.workflow.getHandle(workflowId);
  const ask = () => entity.query<ReadAnswer, EntityMessage>(ENTITY_QUERY, name, input);
  const answer = await backend.withSystemWorker(() => retryWhileBusy(ask));
  if ('error' in answer) throw fromNamedError(answer.error);
  return answer.value as T;
}
