/*
 * A flow's retry repeats a call that did not complete, or was rolled back, as a new task run with a new id. So a run
 * notes each artifact under a hash of its call, and marks them as kept once it has completed and committed. The run
 * that repeats the call deletes those that are not kept before it stores its own.
 */
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { runFolderOf } from '../../../platform/run-folder.js';
import { artifactIdOf, deleteArtifact, readArtifact } from './artifact-store.js';

const KEPT = 'kept';

export interface TaskCall {
  flowRunId: string;
  /** The flow's attempt. */
  attempt: number;
  /** A hash of the flow's pass, and of the task's name and arguments. */
  hash: string;
  /** A hash of the task run's id. */
  run: string;
}

const folderOf = ({ flowRunId, hash }: TaskCall): string => `${runFolderOf(flowRunId)}unfinished-artifacts/${hash}/`;

/** A note's name says all: `ATTEMPT-RUN/ARTIFACT_ID`, or `ATTEMPT-RUN/kept`. */
const putNote = (blobs: BlobStore, call: TaskCall, name: string): Promise<void> =>
  blobs.put(`${folderOf(call)}${call.attempt}-${call.run}/${name}`, JSON.stringify({ version: 1 }));

export const noteUnfinished = (blobs: BlobStore, call: TaskCall, slot: string): Promise<void> =>
  putNote(blobs, call, artifactIdOf(slot));

export const noteKept = (blobs: BlobStore, call: TaskCall): Promise<void> => putNote(blobs, call, KEPT);

export async function deleteUnfinished(blobs: BlobStore, call: TaskCall): Promise<void> {
  const folder = folderOf(call);
  const keys = new Set<string>();
  for await (const { key } of blobs.list(folder)) keys.add(key);
  for (const key of keys) {
    const [run, id] = key.slice(folder.length).split('/') as [string, string];
    if (Number.parseInt(run) >= call.attempt || keys.has(`${folder}${run}/${KEPT}`)) continue;
    const artifact = await readArtifact(blobs, id);
    if (artifact) await deleteArtifact(blobs, artifact);
    await blobs.delete(key);
  }
}
