import { WorkflowFailedError, type WorkflowExecutionDescription } from '@temporalio/client';
import { WorkflowNotFoundError } from '@temporalio/common';
import { NotFoundError } from '../../../util/errors.js';
import { reportOfFailure, reportOfResult } from '../../../core/runs/closing.js';
import type { FlowRun } from '../../../core/runs/flow-run.js';
import type { RunReport } from '../../../core/runs/protocol.js';
import { fromReport } from '../../../core/runs/report.js';
import { RUN_MEMO, type RunRecord } from '../../../core/runs/run-record.js';
import { Pending } from '../../../core/states/factories.js';
import { fromStateRecord } from '../../../core/states/record.js';
import type { State } from '../../../core/states/state.js';
import type { Backend } from '../../../platform/backend.js';
import { callWithRetry } from '../../../platform/connection/call-with-retry.js';
import { withWholeRecord } from './run-blobs.js';

function explainMissingRun(id: string, error: unknown): never {
  if (!(error instanceof WorkflowNotFoundError)) throw error;
  throw new NotFoundError(`There is no flow run with the id "${id}". List the runs with: tenuto flow-run ls`);
}

export interface DescribedRun {
  description: WorkflowExecutionDescription;
  record: RunRecord | undefined;
  isOpen: boolean;
}

export async function describeRun({ temporal, blobs }: Backend, id: string): Promise<DescribedRun> {
  const handle = temporal.workflow.getHandle(id);
  const described = await handle.describe().catch((error: unknown) => explainMissingRun(id, error));
  const description = await withWholeRecord(blobs, described);
  const isOpen = ['RUNNING', 'CONTINUED_AS_NEW'].includes(description.status.name);
  return { description, record: description.memo?.[RUN_MEMO] as RunRecord | undefined, isOpen };
}

/** Waits for a run's workflow to close, and gives its result or the failure that closed it. */
export async function awaitClose(
  { temporal }: Backend,
  id: string,
): Promise<{ result: unknown } | { failure: unknown }> {
  try {
    return { result: await callWithRetry(() => temporal.workflow.getHandle(id).result()) };
  } catch (error) {
    return error instanceof WorkflowFailedError ? { failure: error.cause } : explainMissingRun(id, error);
  }
}

/** How a run ended. Under `isValueOnly`, a completed state's name and message are not worth a second request. */
export async function awaitReport(backend: Backend, id: string, isValueOnly = false): Promise<RunReport> {
  const closed = await awaitClose(backend, id);
  const report = 'failure' in closed ? reportOfFailure(closed.failure) : reportOfResult(closed.result);
  if (isValueOnly && 'result' in closed) return report;
  // A result is bare data, so that any SDK can read it. The rest of the state is in the memo.
  const recorded = (await callWithRetry(() => describeRun(backend, id))).record?.states.at(-1);
  return recorded?.type === (report.state?.type ?? 'COMPLETED') ? { ...report, state: recorded } : report;
}

export function flowRunHandle<T = unknown>(backend: Backend, id: string): FlowRun<T> {
  const wait = async (): Promise<State<T>> => fromReport(await awaitReport(backend, id)) as State<T>;
  return {
    id,
    wait,
    async fetchState() {
      const { record, isOpen } = await describeRun(backend, id);
      const latest = record?.states.at(-1);
      const state = latest ? fromStateRecord<T>(latest) : Pending();
      return isOpen && !state.isFinal() ? state : wait();
    },
    result: async (options?: { raiseOnFailure?: boolean }) =>
      fromReport(await awaitReport(backend, id, true)).result(options as { raiseOnFailure: true }) as T,
  };
}
