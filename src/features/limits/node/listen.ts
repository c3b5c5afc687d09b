import { setTimeout as delay } from 'node:timers/promises';
import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import { slotUpdatesQueue, type SlotUpdates, type SessionId } from '../protocol.js';
import type { Backend } from '../../../platform/backend.js';

/** The server refuses a poll with no deadline, and answers an empty one after a minute. */
const POLL_MS = 70_000;
const PAUSE_AFTER_ERROR_MS = 1000;

/**
 * Hears the limiter's news for a process, until the returned function is called. The limiter schedules an activity on
 * a task queue that only this process polls. A waiting update would be simpler, but Temporal allows a workflow only
 * ten at a time. `hear` gets `undefined` when there is news that has to be asked for.
 */
export function listen(
  backend: Backend,
  session: SessionId,
  hear: (news: SlotUpdates | undefined) => void,
): () => void {
  const { temporal } = backend;
  const { namespace } = backend.target;
  const service = temporal.workflowService;
  const poll = { namespace, identity: temporal.options.identity, taskQueue: { name: slotUpdatesQueue(session) } };
  let stopped = false;
  let round = new AbortController();

  async function pollUntilStopped(): Promise<void> {
    while (!stopped) {
      const { signal } = (round = new AbortController());
      try {
        const { taskToken, input } = await temporal.withAbortSignal(signal, () =>
          temporal.withDeadline(Date.now() + POLL_MS, () => service.pollActivityTaskQueue(poll)),
        );
        if (taskToken.length === 0) continue;
        service.respondActivityTaskCompleted({ namespace, taskToken }).catch(() => {});
        hear(decode(input?.payloads?.[0]));
      } catch {
        await delay(PAUSE_AFTER_ERROR_MS, undefined, { signal }).catch(() => {});
      }
    }
  }

  // If no worker can be started, the next renewal finds that out too.
  backend.withSystemWorker(pollUntilStopped, { patient: true }).catch(() => {});
  return () => {
    stopped = true;
    round.abort();
  };
}

/** SlotUpdates that went through the blob store or a codec cannot be read this way. */
function decode(payload: Payload | undefined): SlotUpdates | undefined {
  try {
    return defaultPayloadConverter.fromPayload<SlotUpdates>(payload!);
  } catch {
    return undefined;
  }
}
