import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { inParallel } from '../../../util/in-parallel.js';
import type { Artifact, ArtifactFilter, ArtifactSummary } from '../types.js';
import { ARTIFACT_KEYS, ARTIFACT_RECORDS, readStored, runIndexOf, summaryOf } from './artifact-store.js';

const DEFAULT_LIMIT = 100;
const READS_AT_ONCE = 16;

const byAge = (a: ArtifactSummary, b: ArtifactSummary): number =>
  Date.parse(a.created) - Date.parse(b.created) || b.id.localeCompare(a.id);

/** The blobs to read, from the narrowest index that has all that the filter wants. */
async function* candidates(blobs: BlobStore, { key, flowRunId, all }: ArtifactFilter): AsyncGenerator<string> {
  const ofKey = key && `${ARTIFACT_KEYS}${key}/`;
  const folder = flowRunId && !key ? runIndexOf(flowRunId) : (ofKey ?? (all ? ARTIFACT_RECORDS : ARTIFACT_KEYS));
  let previous: string | undefined;
  for await (const blob of blobs.list(folder)) {
    const parent = blob.key.slice(0, blob.key.lastIndexOf('/'));
    if (folder !== ARTIFACT_KEYS || parent !== previous) yield blob.key;
    previous = parent;
  }
}

/** The newest first. */
export async function listArtifacts(blobs: BlobStore, filter: ArtifactFilter): Promise<ArtifactSummary[]> {
  const { key, flowRunId, type, limit = DEFAULT_LIMIT } = filter;
  const found = new Map<string, ArtifactSummary>();
  async function* untilEnough(): AsyncGenerator<string> {
    for await (const blobKey of candidates(blobs, filter)) {
      // Only a key's index is in order.
      if (key && found.size >= limit) return;
      yield blobKey;
    }
  }
  await inParallel(untilEnough(), READS_AT_ONCE, async (blobKey) => {
    const stored = await readStored<Artifact>(blobs, blobKey);
    if (!stored || (type && stored.type !== type) || (flowRunId && stored.flowRunId !== flowRunId)) return;
    found.set(stored.id, summaryOf(stored));
  });
  return [...found.values()].sort(byAge).reverse().slice(0, limit);
}

/** Reads a run's artifacts, oldest first. Asked again, it fetches only those that have changed. */
export function runArtifactsReader(blobs: BlobStore, flowRunId: string): () => Promise<ArtifactSummary[]> {
  const known = new Map<string, { revision: string; summary: ArtifactSummary | undefined }>();
  return async () => {
    const found: ArtifactSummary[] = [];
    await inParallel(blobs.list(runIndexOf(flowRunId)), READS_AT_ONCE, async ({ key, revision }) => {
      if (known.get(key)?.revision !== revision) known.set(key, { revision, summary: await readStored(blobs, key) });
      const { summary } = known.get(key)!;
      if (summary) found.push(summary);
    });
    return found.sort(byAge);
  };
}
