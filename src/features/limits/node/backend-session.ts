import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import pRetry from 'p-retry';
import type { DeclaredId } from '../declared.js';
import { slotUpdatesQueue, type SlotUpdates, type SessionId } from '../protocol.js';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { ticketLimiterOf } from './limiter.js';
import { SlotSession } from './session.js';
import { withEmptyContext } from '../../../platform/async-context.js';

/** The server refuses a poll with no deadline, and answers an empty one after a minute. */
const POLL_MS = 70_000;
const RETRY_MS = 1000;

const sessionsOf = backendService(() => {
  const sessions = new Map<DeclaredId | undefined, SlotSession>();
  const close = async (): Promise<void> => void (await Promise.all([...sessions.values()].map((each) => each.close())));
  return { sessions, close };
});

/** The process's session with a declared limit's limiter, or else with the shared one. */
export function slotSession(backend: Backend, id?: DeclaredId): SlotSession {
  const { sessions } = sessionsOf(backend);
  if (!sessions.has(id)) sessions.set(id, openSession(backend, id));
  return sessions.get(id)!;
}

function openSession(backend: Backend, id: DeclaredId | undefined): SlotSession {
  const limiter = ticketLimiterOf(backend, id);
  return new SlotSession({
    sync: (message) => withEmptyContext(() => limiter.call('sync', message, { outlastsStore: true })),
    release: (ids) => withEmptyContext(() => limiter.send('release', ids)),
    subscribe: (session, onUpdates) => withEmptyContext(() => pollUpdates(backend, session, onUpdates)),
  });
}

/**
 * The limiter sends updates by scheduling an activity on a task queue that only this process polls. A waiting Temporal
 * update would be simpler, but a workflow may have only ten at a time. Returns a function that stops the polling.
 */
function pollUpdates(
  backend: Backend,
  session: SessionId,
  onUpdates: (updates: SlotUpdates | undefined) => void,
): () => void {
  const { temporal } = backend;
  const { namespace } = backend.target;
  const service = temporal.workflowService;
  const poll = { namespace, identity: temporal.options.identity, taskQueue: { name: slotUpdatesQueue(session) } };
  let stopped = false;
  let round = new AbortController();

  async function pollOnce(signal: AbortSignal): Promise<void> {
    const { taskToken, input } = await temporal.withAbortSignal(signal, () =>
      temporal.withDeadline(Date.now() + POLL_MS, () => service.pollActivityTaskQueue(poll)),
    );
    if (taskToken.length === 0) return;
    service.respondActivityTaskCompleted({ namespace, taskToken }).catch(() => {});
    onUpdates(decode(input?.payloads?.[0]));
  }

  async function pollUntilStopped(): Promise<void> {
    while (!stopped) {
      // A new signal for each poll, so that listeners do not pile up on one.
      round = new AbortController();
      const { signal } = round;
      await pRetry(() => pollOnce(signal), { retries: Infinity, factor: 1, minTimeout: RETRY_MS, signal });
    }
  }

  // It rejects when it is stopped, or if no worker can be started. Each renewal of the lease also fetches the updates.
  backend.withSystemWorker(pollUntilStopped, { patient: true }).catch(() => {});
  return () => {
    stopped = true;
    round.abort();
  };
}

/** Updates that went through the blob store or a codec cannot be read this way. */
function decode(payload: Payload | undefined): SlotUpdates | undefined {
  try {
    return defaultPayloadConverter.fromPayload<SlotUpdates>(payload!);
  } catch {
    return undefined;
  }
}
