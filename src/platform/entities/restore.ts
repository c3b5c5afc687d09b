import { WorkflowExecutionAlreadyStartedError, type WorkflowExecutionDescription } from '@temporalio/client';
import type { Handover } from '../../core/entities/recovery.js';
import { SUMMARY_MEMO } from '../../core/entities/summary.js';
import { TenutoError } from '../../util/errors.js';
import type { Backend } from '../backend.js';
import { backendService } from '../backend-service.js';
import { logWarning } from '../logging/log.js';
import { readEndedRun, terminationReason } from './ended-run.js';
import { retryWhileBusy } from './entity-traffic.js';
import { describeEntity, isRunning, startOptions } from './entity-workflow.js';
import { snapshotsOf } from './snapshot-store.js';

/** The reason with which Tenuto terminates an entity for good. */
export const DELETED_BY_TENUTO = 'Deleted by Tenuto.';
/** With the reason that 0.1.0 gave. */
const DELETIONS = [DELETED_BY_TENUTO, 'The deployment was deleted.'];

/** Whether an ended entity is still wanted. It guards against a deletion that left no other trace. */
export type IsWanted = (workflowType: string, key: string | undefined) => Promise<boolean>;

type Run = WorkflowExecutionDescription;

interface Source extends Handover {
  workflowType: string;
  /** Completes "The workflow ID …" in the warning. */
  account: string;
}

async function fromSnapshot(backend: Backend, workflowId: string, why: string): Promise<Source | undefined> {
  const store = snapshotsOf(backend);
  const newest = await store.newest(workflowId);
  if (!newest || newest.isDeleted) return undefined;
  const { workflowType, key, lineage, stamp, summary, state } = await store.read(newest);
  const taken = new Date(stamp / 1000).toISOString();
  return {
    workflowType,
    start: { version: 1, key, state: JSON.parse(state), lineage, stamp, isFromSnapshot: true },
    summary,
    account: `${why}. Its configuration has been restored from the snapshot of ${taken}, without its work in progress`,
  };
}

async function findSource(backend: Backend, workflowId: string, ended: Run | undefined): Promise<Source | undefined> {
  const reason = ended && (await terminationReason(backend, ended));
  if (ended && DELETIONS.includes(reason ?? '')) {
    await snapshotsOf(backend).markDeleted(workflowId, ended.closeTime!);
    return undefined;
  }
  const found = ended && (await readEndedRun(backend, ended));
  if (!found) return fromSnapshot(backend, workflowId, 'was no longer on the server');
  const how = `had ended (${[ended.status.name.toLowerCase(), reason].filter(Boolean).join(': ')})`;
  if ('start' in found) {
    return { ...found, workflowType: ended.type, account: `${how}. It has been restored from its history` };
  }
  const unreadable = `${how}, and its history could not be replayed (${found.problem})`;
  const source = await fromSnapshot(backend, workflowId, unreadable);
  if (source) return source;
  throw new TenutoError(
    `The workflow ${workflowId} ${unreadable}. It has no snapshot. Run a worker of this version of Tenuto, ` +
      'or delete that workflow in Temporal to give up what it held.',
  );
}

/** False if another process came first. What that one did may be newer than `source`. */
async function startInPlaceOf(backend: Backend, workflowId: string, ended: Run | undefined, source: Source) {
  const latest = await describeEntity(backend, workflowId);
  if (latest && latest.runId !== ended?.runId) return false;
  try {
    await backend.temporal.workflow.start(source.workflowType, {
      ...startOptions(workflowId, source.start),
      // So that no reader finds it empty before a worker has served it.
      memo: source.summary && { [SUMMARY_MEMO]: source.summary },
      workflowIdReusePolicy: ended ? 'ALLOW_DUPLICATE' : 'REJECT_DUPLICATE',
    });
    return true;
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError) return false;
    throw error;
  }
}

async function restore(backend: Backend, workflowId: string, ended: Run | undefined, isWanted?: IsWanted) {
  const source = await findSource(backend, workflowId, ended);
  if (!source || (await isWanted?.(source.workflowType, source.start.key)) === false) return false;
  if (await retryWhileBusy(() => startInPlaceOf(backend, workflowId, ended, source))) {
    logWarning(`The workflow ${workflowId} ${source.account}. Only Tenuto's own commands delete what it holds.`);
  }
  return true;
}

const restoresOf = backendService(() => new Map<string, Promise<boolean>>());

/** The callers in one process share a restore. False if there is nothing to restore. */
function restoreOnce(backend: Backend, workflowId: string, ended: Run | undefined, isWanted?: IsWanted) {
  const restores = restoresOf(backend);
  const name = `${ended?.runId} ${workflowId}`;
  if (!restores.has(name)) {
    const restoring = restore(backend, workflowId, ended, isWanted).finally(() => restores.delete(name));
    restores.set(name, restoring);
  }
  return restores.get(name)!;
}

/** What became of an entity. With no `running`, there is none: it was never made, or Tenuto deleted it. */
export interface Located {
  running?: Run;
  /** Whether the server still has a run of it. */
  isOnServer: boolean;
}

/** Finds an entity's running workflow from its `latest` run. One that has ended is restored first. */
export async function locate(
  backend: Backend,
  workflowId: string,
  latest: Run | undefined,
  isWanted?: IsWanted,
): Promise<Located> {
  while (!isRunning(latest)) {
    if (!(await restoreOnce(backend, workflowId, latest, isWanted))) return { isOnServer: latest !== undefined };
    latest = await describeEntity(backend, workflowId);
  }
  return { running: latest, isOnServer: true };
}
