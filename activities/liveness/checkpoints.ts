/*
 * A heartbeat replaces an activity's details, so the heartbeat thread must repeat a batch's checkpoint. It cannot encode
 * one, since the codecs are on the main thread, and reads it back from the server instead.
 */
import type { Info } from '@temporalio/activity';
import type { Connection } from '@temporalio/client';
import type { temporal } from '@temporalio/proto';

type Details = temporal.api.common.v1.IPayloads | null | undefined;
type Owner = [token: string, workflowId: string, runId: string, activityId: string];

export const tokenText = (taskToken: Uint8Array): string => Buffer.from(taskToken).toString('base64');

/** An entry for a `TokenTable`, which says where the server keeps an activity's checkpoint. */
export function checkpointEntry({ taskToken, workflowExecution, activityId }: Info): Uint8Array {
  const owner: Owner = [tokenText(taskToken), workflowExecution!.workflowId, workflowExecution!.runId, activityId];
  return Buffer.from(JSON.stringify(owner));
}

/** `undefined` for an entry that the main thread replaced while it was being read. */
function ownerOf(entry: Uint8Array): Owner | undefined {
  try {
    return JSON.parse(Buffer.from(entry).toString()) as Owner;
  } catch {
    return undefined;
  }
}

/** By `tokenText`, with one request for each run. A failed read gives none, since a missed heartbeat would lose more. */
export function readCheckpoints(
  { workflowService }: Connection,
  namespace: string,
  entries: Uint8Array[],
): Map<string, Promise<Details>> {
  const runs = new Map<string, Promise<temporal.api.workflow.v1.IPendingActivityInfo[]>>();
  const checkpoints = new Map<string, Promise<Details>>();
  for (const entry of entries) {
    const owner = ownerOf(entry);
    if (!owner) continue;
    const [token, workflowId, runId, activityId] = owner;
    const pending =
      runs.get(runId) ??
      workflowService.describeWorkflowExecution({ namespace, execution: { workflowId, runId } }).then(
        ({ pendingActivities }) => pendingActivities,
        () => [],
      );
    runs.set(runId, pending);
    const details = pending.then((all) => all.find((each) => each.activityId === activityId)?.heartbeatDetails);
    checkpoints.set(token, details);
  }
  return checkpoints;
}
