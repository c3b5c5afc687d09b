import { setTimeout as delay } from 'node:timers/promises';
import type { Backend } from '../../src/platform/backend.js';
import { describeRun } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { NotFoundError, TenutoError } from '../../src/util/errors.js';
import { RESOURCE_ID, type TenutoEvent } from '../../src/features/events/types.js';
import { FINAL_STATE_TYPES } from '../../src/core/states/state.js';

const FLOW_RUN = 'prefect.flow-run.';
/** After these, the automation's own retries take over, so that other firings need not wait. */
const PAUSES_MS = [5, 10, 20, 40, 80, 160, 320];

const isFinal = (type: string | undefined): boolean => FINAL_STATE_TYPES.some((final) => final === type);

/**
 * A run announces its end just before Temporal records it, and a cancellation or a stray rejection in that instant
 * ends it otherwise. This returns once the end is on record, so no run starts on one that never was.
 */
export async function confirmEnd(backend: Backend, { event, resource }: TenutoEvent): Promise<void> {
  const type = resource['prefect.state-type'];
  if (!resource[RESOURCE_ID].startsWith(FLOW_RUN) || !isFinal(type)) return;
  const id = resource[RESOURCE_ID].slice(FLOW_RUN.length);
  for (const pause of PAUSES_MS) {
    const run = await describeRun(backend, id).catch((error: unknown) => {
      if (!(error instanceof NotFoundError)) throw error;
    });
    const states = run?.record?.states ?? [];
    // A run that is gone, or an event that a user made up, is taken at its word.
    if (!run || states.some((state) => state.type === type)) return;
    if (!run.isOpen) throw new TenutoError(`The run ${id} announced ${event}, but then ended otherwise.`);
    await delay(pause);
  }
  throw new Error(`The end of the run ${id} is not on record yet.`);
}
