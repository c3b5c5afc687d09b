import type { ArtifactOutcome, ArtifactsRequest } from '../../src/features/artifacts/run-protocol.js';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import { NotFoundError, UsageError } from '../../src/util/errors.js';

/** Stores what a flow's own code made. A failure of the store fails the activity, which is then tried again. */
export async function writeArtifactsOfFlow(blobs: BlobStore, request: ArtifactsRequest): Promise<ArtifactOutcome[]> {
  const { writeArtifact } = await import('../../src/features/artifacts/node/write-artifact.js');
  const { origin, flowRunName, writes } = request;
  function refusalOf(error: unknown): ArtifactOutcome {
    if (error instanceof NotFoundError) return { refusal: error.message, isNotFound: true };
    if (error instanceof UsageError) return { refusal: error.message };
    throw error;
  }
  return Promise.all(
    writes.map((write) =>
      writeArtifact(blobs, write, origin, { ...origin, flowRunName }).then((id) => ({ id }), refusalOf),
    ),
  );
}
