import { QueryNotRegisteredError, WorkflowNotFoundError, type WorkflowExecutionDescription } from '@temporalio/client';
import type { Payload } from '@temporalio/common';
import pRetry from 'p-retry';
import {
  ENTITY_QUERY,
  ENTITY_SIGNAL,
  type EntityMessage,
  type EntityStart,
  type ReadAnswer,
} from '../../core/entities/entity-type.js';
import { fromNamedError, toNamedError } from '../../core/entities/named-error.js';
import { READ_HANDOVER, type Handover } from '../../core/entities/recovery.js';
import { SUMMARY_MEMO, type StoredSummary } from '../../core/entities/summary.js';
import { UsageError } from '../../util/errors.js';
import type { Backend } from '../backend.js';
import { ServerError } from '../server/errors.js';
import { readPayload } from '../storage/read-payload.js';
import { retryWhileBusy } from './entity-traffic.js';
import { isReplayFailure, isUnknownRead } from './query-failure.js';

const CLOSE_EVENT_ONLY = 2;
const GRPC = { DEADLINE_EXCEEDED: 4, NOT_FOUND: 5, FAILED_PRECONDITION: 9 };
/** Enough to reach a worker that knows the query, when some are of 0.1.0. */
const ASKING = { retries: 20, factor: 1, minTimeout: 100, maxRetryTime: 60_000 };
const ANSWER_WITHIN_MS = 30_000;

type Run = WorkflowExecutionDescription;

/** Why a history gave no state. */
export interface Unreadable {
  problem: string;
}

const codeOf = (error: unknown): number | undefined => {
  const { code, cause } = error as { code?: number; cause?: { code?: number } };
  return cause?.code ?? code;
};

const isGone = (error: unknown): boolean => error instanceof WorkflowNotFoundError || codeOf(error) === GRPC.NOT_FOUND;

const anotherWorkerMayAnswer = (error: unknown): boolean =>
  isUnknownRead(error) ||
  error instanceof QueryNotRegisteredError ||
  [GRPC.DEADLINE_EXCEEDED, GRPC.FAILED_PRECONDITION].includes(codeOf(error) ?? 0);

function historyPage({ temporal, target }: Backend, { workflowId, runId }: Run, more: object) {
  const request = { namespace: target.namespace, execution: { workflowId, runId }, skipArchival: true, ...more };
  return retryWhileBusy(() => temporal.workflowService.getWorkflowExecutionHistory(request));
}

/** `undefined` if it was not terminated, or its history has just gone. */
export async function terminationReason(backend: Backend, run: Run): Promise<string | undefined> {
  if (run.status.name !== 'TERMINATED') return undefined;
  try {
    const { history } = await historyPage(backend, run, { historyEventFilterType: CLOSE_EVENT_ONLY });
    return history?.events?.at(-1)?.workflowExecutionTerminatedEventAttributes?.reason ?? undefined;
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}

async function wasEverServed(backend: Backend, run: Run): Promise<boolean> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await historyPage(backend, run, { nextPageToken });
    if (page.history?.events?.some((event) => event.workflowTaskCompletedEventAttributes)) return true;
    ({ nextPageToken } = page);
  } while (nextPageToken?.length);
  return false;
}

/** The server answers no query for a run that no worker served. Its state is what it began with, and its signals. */
async function readUnserved(backend: Backend, run: Run): Promise<Handover> {
  const events = (await backend.temporal.workflow.getHandle(run.workflowId, run.runId).fetchHistory()).events ?? [];
  async function decode(payloads?: Payload[] | null): Promise<unknown[]> {
    const values = await Promise.all((payloads ?? []).map((payload) => readPayload(backend, payload)));
    if (values[0] !== undefined) return values;
    throw new UsageError(
      `The history of ${run.workflowId} cannot be decoded. Set TENUTO_CODEC as the workers have it.`,
    );
  }
  const started = events[0]!.workflowExecutionStartedEventAttributes!;
  const [start] = (await decode(started.input?.payloads)) as [EntityStart];
  const inbox = start.inbox ?? [];
  for (const { workflowExecutionSignaledEventAttributes: signal } of events) {
    if (signal?.signalName === ENTITY_SIGNAL) inbox.push((await decode(signal.input?.payloads)) as EntityMessage);
  }
  const lineage = start.lineage ?? started.firstExecutionRunId ?? undefined;
  return { start: { ...start, inbox, lineage }, summary: run.memo?.[SUMMARY_MEMO] as StoredSummary | undefined };
}

/** Only a fault of the history makes it `Unreadable`. Any other failure is thrown, since a snapshot would hold less. */
async function askWorker({ temporal }: Backend, run: Run): Promise<Handover | Unreadable> {
  const ended = temporal.workflow.getHandle(run.workflowId, run.runId);
  const query = () => ended.query<ReadAnswer, EntityMessage>(ENTITY_QUERY, READ_HANDOVER, null);
  async function ask(): Promise<Handover | Unreadable> {
    const answer = await retryWhileBusy(() => temporal.withDeadline(Date.now() + ANSWER_WITHIN_MS, query), 'refused');
    if ('value' in answer) return answer.value as Handover;
    const error = fromNamedError(answer.error);
    if (isUnknownRead(error)) throw error;
    return { problem: answer.error.message };
  }
  try {
    return await pRetry(ask, { ...ASKING, shouldRetry: ({ error }) => anotherWorkerMayAnswer(error) });
  } catch (error) {
    const { message } = toNamedError(error);
    if (isReplayFailure(error)) return { problem: message };
    if (!anotherWorkerMayAnswer(error)) throw error;
    throw new ServerError(
      `The workflow ${run.workflowId} has ended, and no worker has handed over its state (${message}). ` +
        'Run a worker of this version of Tenuto that can reach the blob store, and try again. ' +
        'Or delete that workflow in Temporal, to restore it from its snapshot without its work in progress.',
      { cause: error },
    );
  }
}

/** The state in which a run ended, with the signals that it had not reached. `undefined` if its history has just gone. */
export async function readEndedRun(backend: Backend, run: Run): Promise<Handover | Unreadable | undefined> {
  try {
    if (!(await wasEverServed(backend, run))) return await readUnserved(backend, run);
    return await backend.withSystemWorker(() => askWorker(backend, run));
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}
