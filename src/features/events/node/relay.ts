/* The relay has an automation's id and a type of its own, so a worker of 0.1.0 cannot take its events and ignore them. */
import { WorkflowNotFoundError, type WorkflowExecutionDescription } from '@temporalio/client';
import type { Payload } from '@temporalio/common';
import { ENTITY_SIGNAL, SYSTEM_TASK_QUEUE } from '../../../core/entities/entity-type.js';
import type { Backend } from '../../../platform/backend.js';
import { describeEntity, isRunning } from '../../../platform/entities/entity-workflow.js';
import { logWarning } from '../../../platform/logging/log.js';
import { readPayload } from '../../../platform/storage/read-payload.js';
import { automationId, EVENT_RELAY, RELAY, SUBSCRIBER } from '../routes.js';
import type { TenutoEvent } from '../types.js';

export const RELAY_ID = `${SUBSCRIBER.workflowType}:${automationId(RELAY)}`;

/** Ends the run if it has not ended, and gives the events that it took and did not pass on. */
async function takeOver(backend: Backend, run: WorkflowExecutionDescription): Promise<TenutoEvent[]> {
  const handle = backend.temporal.workflow.getHandle(RELAY_ID, run.runId);
  const ifGone = (error: unknown): undefined => {
    if (!(error instanceof WorkflowNotFoundError)) throw error;
  };
  async function eventsIn(payload: Payload | undefined): Promise<TenutoEvent[]> {
    const value = await readPayload(backend, payload);
    return Array.isArray(value) ? (value as TenutoEvent[]) : [];
  }
  if (isRunning(run)) await handle.terminate('It stood in the place of the event relay.').catch(ifGone);
  const taken: TenutoEvent[][] = [];
  let relaying = 0;
  let relayed = 0;
  for (const event of (await handle.fetchHistory().catch(ifGone))?.events ?? []) {
    const started = event.workflowExecutionStartedEventAttributes;
    const signal = event.workflowExecutionSignaledEventAttributes;
    const scheduled = event.activityTaskScheduledEventAttributes;
    if (started) taken.push(await eventsIn(started.input?.payloads?.[0]));
    if (signal) taken.push(await eventsIn(signal.input?.payloads?.[1]));
    if (scheduled) relaying = (await eventsIn(scheduled.input?.payloads?.[0])).length;
    if (event.activityTaskCompletedEventAttributes) relayed += relaying;
  }
  return taken.flat().slice(relayed);
}

/** Starts the relay unless it runs. An emitter of 0.1.0 starts an empty automation in place of one that has ended. */
export async function ensureRelay(backend: Backend): Promise<void> {
  for (;;) {
    const latest = await describeEntity(backend, RELAY_ID);
    if (isRunning(latest) && latest?.type === EVENT_RELAY) return;
    const waiting = latest ? await takeOver(backend, latest) : [];
    // If 0.1.0 comes first once more, its automation gets these events, and the next turn takes them from there.
    await backend.temporal.workflow.signalWithStart(EVENT_RELAY, {
      workflowId: RELAY_ID,
      taskQueue: SYSTEM_TASK_QUEUE,
      signal: ENTITY_SIGNAL,
      signalArgs: ['receive', waiting],
    });
    if (latest) logWarning(`The event relay ${RELAY_ID} had ended. It runs again, with ${waiting.length} events.`);
  }
}
