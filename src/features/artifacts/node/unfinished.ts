/*
 * A flow's retry repeats a call that did not complete as a new task run, with a new id. So such a run leaves a note of
 * its artifacts under a hash of its call, and the run that repeats the call deletes them before it stores its own.
 */
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { runFolderOf } from '../../../platform/run-folder.js';
import { artifactIdOf, deleteArtifact, readArtifact } from './artifact-store.js';

export interface TaskCall {
  flowRunId: string;
  /** The flow's attempt. */
  attempt: number;
  /** A hash of the task's name and arguments. */
  hash: string;
}

const folderOf = ({ flowRunId, hash }: TaskCall): string => `${runFolderOf(flowRunId)}unfinished-artifacts/${hash}/`;

export function noteUnfinished(blobs: BlobStore, call: TaskCall, slots: string[]): Promise<void> {
  const ids = slots.map(artifactIdOf);
  return blobs.put(`${folderOf(call)}${call.attempt}-${ids[0]}`, JSON.stringify({ version: 1, ids }));
}

export async function deleteUnfinished(blobs: BlobStore, call: TaskCall): Promise<void> {
  const folder = folderOf(call);
  for await (const { key } of blobs.list(folder)) {
    if (Number.parseInt(key.slice(folder.length)) >= call.attempt) continue;
    const note = await blobs.get(key);
    for (const id of note ? (JSON.parse(note.toString()) as { ids: string[] }).ids : []) {
      const artifact = await readArtifact(blobs, id);
      if (artifact) await deleteArtifact(blobs, artifact);
    }
    await blobs.delete(key);
  }
}
