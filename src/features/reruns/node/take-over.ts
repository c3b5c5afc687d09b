/* What a terminated run left in an open transaction goes to one attempt of one rerun, to commit or to undo. */
import { runFolderOf } from '../../../platform/run-folder.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { digest } from '../../../util/digest.js';
import type { Reuse, ReuseAnswer } from '../run-protocol.js';

/** It writes before it looks, so of two that try at once no more than one succeeds. `taker` may try again. */
async function claimStep(blobs: BlobStore, flowRunId: string, stepId: string, taker: string): Promise<boolean> {
  const folder = `${runFolderOf(flowRunId)}taken-steps/${digest(stepId)}/`;
  const own = folder + digest(taker);
  await blobs.put(own, JSON.stringify({ version: 1 }), { durable: true });
  for await (const { key } of blobs.list(folder)) if (key !== own) return false;
  return true;
}

/** Makes the steps of an outcome, if it has any, those of the rerun `owner`. A call's own step is the last. */
export async function takeOver(blobs: BlobStore, reuse: Reuse, owner: string): Promise<ReuseAnswer> {
  const { outcome, kind, call } = reuse;
  if (!('staged' in outcome) || !outcome.staged) return reuse;
  const { staged } = outcome;
  const last = staged.steps.at(-1)!;
  // Other reruns look in the earlier run's folder. A retry may come when that has been pruned.
  for (const flowRunId of [staged.owner, owner]) {
    if (!(await claimStep(blobs, flowRunId, last.id, call!.idPrefix))) return 'taken';
  }
  const own = kind === 'task' ? { ...last, id: call!.idPrefix + call!.number } : last;
  return { ...reuse, outcome: { ...outcome, staged: { ...staged, owner, steps: staged.steps.with(-1, own) } } };
}
