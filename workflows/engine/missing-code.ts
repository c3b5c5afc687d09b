/* A worker that lacks a flow or task leaves the work to the other workers of its queue for a while, and then fails it. */
import { type CancellationScope, makeContinueAsNewFunc, patched, sleep, workflowInfo } from '@temporalio/workflow';
import type { Launch } from '../../src/core/runs/launch.js';
import type { Prepared } from '../../src/core/runs/protocol.js';
import { messageOf, NotFoundError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';
import { issueCommand } from './commands.js';
import { logFromFlow, type LoggingEngine } from './sinks.js';

/** The queues of a script, a job and a served deployment, which no worker of other files shares. */
const PRIVATE_QUEUE = /^tenuto-(script-|job\/|serve\/)/;
/** The start, and the first workflow task's two events. */
const BARE_HISTORY_LENGTH = 3;
/** Many tasks that each try again must not take a history to Temporal's limit. */
const MAX_HISTORY_LENGTH = 30_000;

/** Fails the workflow task of a run that started before its flow was refused, so that the run waits for a mended worker. */
export class RefusedOnThisWorker extends Error {
  constructor(flowName: string) {
    super(
      `Flow "${flowName}" is refused on this worker, so its run waits for another. See why with: tenuto bundle FILE`,
    );
  }
}

const waitSecondsOn = (taskQueue: string, { missingCodeSeconds = 0 }: Prepared): number =>
  PRIVATE_QUEUE.test(taskQueue) ? 0 : missingCodeSeconds;

/** Short at first, since the next try often reaches another worker. */
const delayMsAfter = (since: number): number => Math.min(Math.max(Math.ceil((Date.now() - since) / 4), 200), 5000);

/** The rest of the message for a flow that was not found. */
function noOtherWorker(taskQueue: string, prepared: Prepared): string {
  const seconds = waitSecondsOn(taskQueue, prepared);
  if (seconds === 0) return '';
  return ` It was left to other workers of the task queue "${taskQueue}" for ${seconds} s (TENUTO_MISSING_CODE_SECONDS).`;
}

/**
 * Continues as new, so that the next worker pins the run to its own code. Once the time is up, it gives the error that
 * the run fails with. It must be called before the run has entered a state.
 */
export async function leaveRunToOthers(
  engine: LoggingEngine,
  parameters: Json,
  launch: Launch,
  refusal: unknown,
): Promise<NotFoundError> {
  const { taskQueue, workflowType, historyLength, continuedFromExecutionRunId, startTime, runStartTime } =
    workflowInfo();
  const seconds = waitSecondsOn(taskQueue, engine.prepared);
  // A retry by hand has the launch of the failed run, and waits anew.
  const leftAt = continuedFromExecutionRunId ? launch.leftAt : undefined;
  const hasMessages = historyLength > BARE_HISTORY_LENGTH;
  const since = leftAt ?? (hasMessages ? Math.max(runStartTime.getTime(), launch.scheduledTime ?? 0) : Date.now());
  if (Date.now() - since >= seconds * 1000 || !patched('tenuto-missing-flow')) {
    return new NotFoundError(messageOf(refusal) + noOtherWorker(taskQueue, engine.prepared));
  }
  const message = `This worker has no flow named "${workflowType}", and leaves the run to another for ${seconds} s.`;
  // A new execution would lose the signals. This fails the workflow task instead, which any worker may take next.
  if (hasMessages) throw new Error(message);
  if (leftAt === undefined) logFromFlow(engine, { level: 'warn', args: ['%s', message] });
  const continueAsNew = makeContinueAsNewFunc({ backoffStartInterval: delayMsAfter(since) });
  const scheduledTime = launch.scheduledTime ?? startTime.getTime();
  return issueCommand(() => continueAsNew(parameters, { ...launch, ready: undefined, scheduledTime, leftAt: since }));
}

export const isTaskMissing = (error: unknown): boolean => {
  const { type, details } = (error as { cause?: { type?: string; details?: unknown[] } }).cause ?? {};
  // A task's own error comes with its report.
  return type === 'NotFoundError' && !details?.length;
};

/** Sends a task's activity to a queue, and again while it reaches workers that lack the task. */
export async function sendUntilFound<T>(
  send: () => Promise<T>,
  prepared: Prepared,
  taskQueue: string,
  scope: CancellationScope,
): Promise<T> {
  let since: number | undefined;
  for (;;) {
    try {
      return await issueCommand(send, scope);
    } catch (error) {
      since ??= Date.now();
      const isOver = Date.now() - since >= waitSecondsOn(taskQueue, prepared) * 1000;
      if (!isTaskMissing(error) || isOver || workflowInfo().historyLength > MAX_HISTORY_LENGTH) throw error;
      if (!patched('tenuto-missing-task')) throw error;
    }
    const delayMs = delayMsAfter(since);
    await issueCommand(() => sleep(delayMs, { summary: 'Waiting for a worker that has the task' }), scope);
  }
}
