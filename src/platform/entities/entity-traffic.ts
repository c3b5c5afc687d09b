import pLimit, { type LimitFunction } from 'p-limit';
import pRetry from 'p-retry';
import { OVERTAKEN_QUERY } from '../../core/entities/entity-type.js';
import { toNamedError } from '../../core/entities/named-error.js';
import type { Backend } from '../backend.js';
import { backendService } from '../backend-service.js';
import { UNKNOWN_PATCH } from './query-failure.js';

/** Temporal admits ten updates at a time to a workflow, from all clients together. */
const UPDATES_AT_ONCE = 6;
const GIVE_UP_AFTER_MS = 60_000;

/** A signal that arrives as a run rolls over fails its workflow task, and the updates in it with FAILED_PRECONDITION. */
const GRPC = { DEADLINE_EXCEEDED: 4, RESOURCE_EXHAUSTED: 8, FAILED_PRECONDITION: 9, ABORTED: 10 };
const RETRIED = { refused: [GRPC.RESOURCE_EXHAUSTED], unanswered: Object.values(GRPC) };
/** Tenuto's refusal, and the SDK's own of a query that is older than the worker's copy of the run. */
const LATE_QUERIES = [OVERTAKEN_QUERY, 'Query expired'];
/** The server's rejection of an update whose workflow task ended without handling it. It was not applied. */
const UNPROCESSED_UPDATE = 'UnprocessedUpdate';

/** By workflow id, for the entities that have updates in flight. */
const updateLimitsOf = backendService(() => new Map<string, { limit: LimitFunction; updates: number }>());

/** Runs `update` once few enough of this process's updates to the entity are in flight. */
export async function limitUpdates<T>(backend: Backend, workflowId: string, update: () => Promise<T>): Promise<T> {
  const limits = updateLimitsOf(backend);
  const entry = limits.get(workflowId) ?? { limit: pLimit(UPDATES_AT_ONCE), updates: 0 };
  limits.set(workflowId, entry);
  entry.updates++;
  try {
    return await entry.limit(update);
  } finally {
    entry.updates--;
    if (entry.updates === 0) limits.delete(workflowId);
  }
}

/**
 * Retries a request that a busy or closing workflow refused. One that merely went unanswered may have been
 * applied, so a request that is not safe to repeat asks for `refused`.
 */
export function retryWhileBusy<T>(request: () => Promise<T>, when: keyof typeof RETRIED = 'unanswered') {
  function shouldRetry({ error }: { error: Error }): boolean {
    if (toNamedError(error).name === UNPROCESSED_UPDATE) return true;
    const { code, cause, message } = error as { code?: number; cause?: { code?: number }; message: string };
    if (UNKNOWN_PATCH.test(message)) return true;
    return LATE_QUERIES.some((text) => message.includes(text)) || RETRIED[when].includes(cause?.code ?? code ?? 0);
  }
  return pRetry(() => request(), {
    retries: Infinity,
    maxRetryTime: GIVE_UP_AFTER_MS,
    minTimeout: 40,
    factor: 1,
    randomize: true,
    shouldRetry,
  });
}
