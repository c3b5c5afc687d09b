import pLimit from 'p-limit';
import pRetry from 'p-retry';
import type { Firing } from '../../src/features/automations/triggers/machines/machine.js';
import type { Backend } from '../../src/platform/backend.js';
import { describeRun } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { NotFoundError, TenutoError } from '../../src/util/errors.js';
import { RESOURCE_ID, type TenutoEvent } from '../../src/features/events/types.js';
import { FINAL_STATE_TYPES } from '../../src/core/states/state.js';

const FLOW_RUN = 'prefect.flow-run.';
/** After these, the automation's own retries take over, so that other firings need not wait. */
const RETRIES = { retries: 6, minTimeout: 5, factor: 2 };
const CHECKS_AT_ONCE = 8;

class EndedOtherwiseError extends TenutoError {}
class EndNotRecordedError extends Error {}

const isFinal = (type: string | undefined): boolean => FINAL_STATE_TYPES.some((final) => final === type);

/**
 * A run publishes its final state just before Temporal records it, and a cancellation or an unhandled rejection in
 * between changes that state. This returns once the state is recorded, so that no trigger acts on a wrong one.
 */
async function confirmEnd(backend: Backend, { event, resource }: TenutoEvent): Promise<void> {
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
    if (!run.isOpen) throw new EndedOtherwiseError(`The run ${id} announced ${event}, but then ended otherwise.`);
    throw new EndNotRecordedError(`The end of the run ${id} is not on record yet.`);
  }
  await pRetry(check, { ...RETRIES, shouldRetry: ({ error }) => error instanceof EndNotRecordedError });
}

/** Throws if an end behind the firing did not come about. A collection loses only that event, unless it has no other. */
export async function withConfirmedEnds<T extends Firing>(backend: Backend, firing: T): Promise<T> {
  const refusals = await pLimit(CHECKS_AT_ONCE).map(firing.events, (event) =>
    confirmEnd(backend, event).catch((error: unknown) => {
      if (error instanceof EndedOtherwiseError) return error;
      throw error;
    }),
  );
  const events = firing.events.filter((_, index) => !refusals[index]);
  const refusal = refusals.find(Boolean);
  if (refusal && (!firing.isCollected || events.length === 0)) throw refusal;
  return { ...firing, events };
}
