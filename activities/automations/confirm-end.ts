import pRetry from 'p-retry';
import type { Backend } from '../../src/platform/backend.js';
import { describeRun } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { NotFoundError, TenutoError } from '../../src/util/errors.js';
import { RESOURCE_ID, type TenutoEvent } from '../../src/features/events/types.js';
import { FINAL_STATE_TYPES } from '../../src/core/states/state.js';

const FLOW_RUN = 'prefect.flow-run.';
/** After these, the automation's own retries take over, so that other firings need not wait. */
const RETRIES = { retries: 6, minTimeout: 5, factor: 2 };

class EndNotRecordedError extends Error {}

const isFinal = (type: string | undefined): boolean => FINAL_STATE_TYPES.some((final) => final === type);

/**
 * A run publishes its final state just before Temporal records it, and a cancellation or an unhandled rejection in
 * between changes that state. This returns once the state is recorded, so that no trigger acts on a wrong one.
 */
export async function confirmEnd(backend: Backend, { event, resource }: TenutoEvent): Promise<void> {
  const type = resource['prefect.state-type'];
  if (!resource[RESOURCE_ID].startsWith(FLOW_RUN) || !isFinal(type)) return;
  const id = resource[RESOURCE_ID].slice(FLOW_RUN.length);
  async function check(): Promise<void> {
    const run = await describeRun(backend, id).catch((error: unknown) => {
      if (!(error instanceof NotFoundError)) throw error;
    });
    const states = run?.record?.states ?? [];
    // Without a run there is nothing to check: it was deleted, or a user emitted the event.
    if (!run || states.some((state) => state.type === type)) return;
    if (!run.isOpen) throw new TenutoError(`The run ${id} announced ${event}, but then ended otherwise.`);
    throw new EndNotRecordedError(`The end of the run ${id} is not on record yet.`);
  }
  await pRetry(check, { ...RETRIES, shouldRetry: ({ error }) => error instanceof EndNotRecordedError });
}
