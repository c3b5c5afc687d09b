import pRetry from 'p-retry';
import { ENTITY_SIGNAL } from '../../core/entities/entity-type.js';
import { MERGE_SNAPSHOT, READ_SNAPSHOT, type Snapshot } from '../../core/entities/recovery.js';
import { UsageError } from '../../util/errors.js';
import type { Backend } from '../backend.js';
import { logWarning } from '../logging/log.js';
import { queryEntity } from './entity-workflow.js';
import { retryWhileBusy } from './entity-traffic.js';
import { marksOf, snapshotsOf } from './snapshot-store.js';

const isSameChain = (one: Snapshot, other: Snapshot): boolean =>
  one.firstExecutionRunId !== undefined && one.firstExecutionRunId === other.firstExecutionRunId;

/**
 * Stores a snapshot unless there is a newer one. A change is stored even if its state is as before, since its caller
 * looks for its stamp. Gives false if the entity must first take up the state of one that it has replaced.
 */
export async function saveSnapshot(backend: Backend, snapshot: Snapshot, isChange: boolean): Promise<boolean> {
  const { workflowId } = snapshot;
  const store = snapshotsOf(backend);
  const newest = await store.newest(workflowId);
  if (newest && newest.stamp >= snapshot.stamp) return true;
  const { lineage, digest } = marksOf(snapshot);
  const isSame = !isChange && newest?.digest === digest && newest.lineage === lineage;
  if (isSame) {
    // After a restore the state is the same, but the snapshot must name the new chain of runs.
    const wasRestored = snapshot.lineage !== snapshot.firstExecutionRunId;
    if (!wasRestored || isSameChain(await store.read(newest), snapshot)) return true;
  }
  const replaced = newest && !newest.isDeleted && newest.lineage !== lineage && (await store.read(newest));
  if (replaced && !isSameChain(replaced, snapshot)) {
    // A client of 0.1.0 starts an empty workflow in place of an ended one, whose snapshot must not be lost to that.
    const entity = backend.temporal.workflow.getHandle(workflowId);
    await retryWhileBusy(() => entity.signal(ENTITY_SIGNAL, MERGE_SNAPSHOT, replaced));
    logWarning(`The workflow ${workflowId} was replaced by an empty one. What it lacks is restored from its snapshot.`);
    return false;
  }
  await store.write(snapshot);
  return true;
}

/** A worker of 0.1.0 does not know the query, and the server would go on giving it to the worker that it last used. */
function askForSnapshot(backend: Backend, workflowId: string): Promise<Snapshot> {
  const { temporal, target } = backend;
  async function ask(attempt: number): Promise<Snapshot> {
    const request = { namespace: target.namespace, execution: { workflowId } };
    if (attempt > 1) await temporal.workflowService.resetStickyTaskQueue(request);
    return queryEntity<Snapshot>(backend, workflowId, READ_SNAPSHOT);
  }
  return pRetry(ask, { retries: 3, minTimeout: 0, shouldRetry: ({ error }) => error instanceof UsageError });
}

/** Asks a running entity for a snapshot, and stores it. */
export async function refreshSnapshot(backend: Backend, workflowId: string): Promise<void> {
  await saveSnapshot(backend, await askForSnapshot(backend, workflowId), false);
}
