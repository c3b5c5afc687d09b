/* How a flow run learns the end of another that Temporal no longer has. */
import { activityInfo } from '@temporalio/activity';
import pRetry from 'p-retry';
import type { OutcomeRequest, RunReport } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Crashed } from '../../src/core/states/factories.js';
import { readOutcome, storeOutcome } from '../../src/features/flow-runs/node/run-blobs.js';
import type { Backend } from '../../src/platform/backend.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf, NotFoundError } from '../../src/util/errors.js';

/** It is seldom read, so a failing store does not keep the run open for long. */
export async function keepOutcome({ blobs }: Backend, { callerId, id, report }: OutcomeRequest): Promise<void> {
  await pRetry(() => storeOutcome(blobs, callerId, id, report), { retries: 4 }).catch((error: unknown) => {
    const message = `The run's outcome could not be stored, so its caller can read it only while Temporal keeps the run.`;
    logWarning(`${message} ${messageOf(error)}`, { flowRunId: id });
  });
}

/** What the run kept for the flow run whose activity this is. A failure is no `TenutoError`, so the activity is retried. */
export const keptOutcome = ({ blobs }: Backend, id: string): Promise<RunReport | undefined> =>
  readOutcome(blobs, activityInfo().workflowExecution!.workflowId, id).catch((error: unknown) => {
    throw new Error(`The outcome of flow run "${id}" could not be read. ${messageOf(error)}`, { cause: error });
  });

/** What `reading` gives, or else the outcome of a run that has passed retention. */
export async function orKeptOutcome(backend: Backend, id: string, reading: Promise<RunReport>): Promise<RunReport> {
  try {
    return await reading;
  } catch (error) {
    if (!(error instanceof NotFoundError)) throw error;
    const message = `Flow run "${id}" was deleted, or passed the namespace's retention, before a worker could read its end.`;
    return (await keptOutcome(backend, id)) ?? toReport(Crashed({ message }));
  }
}
