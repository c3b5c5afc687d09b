/*
 * An artifact is one record, and a summary in up to two indexes: that of its key, newest first, and that of its run.
 * The record is written first and deleted last, so that repeating either mends what a killed process left.
 */
import { createHash } from 'node:crypto';
import type { BlobEntry, BlobStore } from '../../../platform/storage/blob-store.js';
import { runFolderOf } from '../../../platform/run-folder.js';
import type { Artifact, ArtifactSummary } from '../types.js';

export const ARTIFACT_RECORDS = 'artifacts/records/';
export const ARTIFACT_KEYS = 'artifacts/keys/';

/** Above any time in milliseconds. Subtracting from it makes later versions sort first. */
const END_OF_TIME = 2e15;

export const runIndexOf = (flowRunId: string): string => `${runFolderOf(flowRunId)}artifacts/`;

export function artifactIdOf(slot: string): string {
  const hex = createHash('sha256').update(slot).digest('hex');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
}

export function summaryOf({ data: _data, linkText: _linkText, ...summary }: Artifact): ArtifactSummary {
  return summary;
}

function indexEntriesOf({ id, key, created, flowRunId }: ArtifactSummary): string[] {
  const entries: string[] = [];
  if (key !== undefined) entries.push(`${ARTIFACT_KEYS}${key}/${END_OF_TIME - Date.parse(created)}-${id}`);
  if (flowRunId !== undefined) entries.push(runIndexOf(flowRunId) + id);
  return entries;
}

const pack = (artifact: ArtifactSummary): string => JSON.stringify({ version: 1, artifact });

/** `undefined` if it is gone, damaged or of a later format. */
export async function readStored<T extends ArtifactSummary>(blobs: BlobStore, key: string): Promise<T | undefined> {
  const blob = await blobs.get(key);
  try {
    const stored = JSON.parse(String(blob)) as { version: number; artifact: T };
    return stored.version === 1 ? stored.artifact : undefined;
  } catch {
    return undefined;
  }
}

export const readArtifact = (blobs: BlobStore, id: string): Promise<Artifact | undefined> =>
  readStored<Artifact>(blobs, ARTIFACT_RECORDS + id);

export async function putArtifact(blobs: BlobStore, artifact: Artifact): Promise<void> {
  await blobs.put(ARTIFACT_RECORDS + artifact.id, pack(artifact), { durable: true });
  const summary = pack(summaryOf(artifact));
  await Promise.all(indexEntriesOf(artifact).map((key) => blobs.put(key, summary, { durable: true })));
}

export async function deleteArtifact(blobs: BlobStore, artifact: ArtifactSummary): Promise<void> {
  await Promise.all(indexEntriesOf(artifact).map((key) => blobs.delete(key)));
  await blobs.delete(ARTIFACT_RECORDS + artifact.id);
}

/** For a prune that is about to remove `blob`: an artifact without a key goes with its run's index. */
export async function deleteArtifactIndexedBy(blobs: BlobStore, blob: BlobEntry): Promise<void> {
  if (!/^runs\/\w+\/artifacts\//.test(blob.key)) return;
  const summary = await readStored(blobs, blob.key);
  if (summary && summary.key === undefined) await blobs.delete(ARTIFACT_RECORDS + summary.id);
}
