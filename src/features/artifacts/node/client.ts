import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { NotFoundError } from '../../../util/errors.js';
import { inParallel } from '../../../util/in-parallel.js';
import { type Check, defineCheck, flag, nonEmptyText, oneOf, wholeNumber } from '../../../util/validation/checks.js';
import { checkOptions } from '../../../util/validation/options.js';
import { ARTIFACT_ID, ARTIFACT_KEY } from '../checks.js';
import { type Artifact, ARTIFACT_TYPES, type ArtifactFilter, type ArtifactSummary } from '../types.js';
import { deleteArtifact, readArtifact } from './artifact-store.js';
import { listArtifacts } from './list-artifacts.js';

const DELETES_AT_ONCE = 16;

/** Reads the blob store alone, and needs no worker. */
export interface ArtifactsClient {
  /**
   * The newest first, without their content. By default, the latest version of each key.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const versions = await client.artifacts.list({ key: 'sales-report' });
   * ```
   */
  list(filter?: ArtifactFilter): Promise<ArtifactSummary[]>;
  /**
   * The artifact with this id, or the latest version of this key, with its content. Throws if there is none.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const { data } = await client.artifacts.get('sales-report');
   * ```
   */
  get(keyOrId: string): Promise<Artifact>;
  /**
   * Deletes the artifact with this id, or every version of this key, and says how many. Throws if there is none.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const deleted = await client.artifacts.delete('sales-report');
   * ```
   */
  delete(keyOrId: string): Promise<number>;
}

const FILTER_CHECKS: Record<keyof ArtifactFilter, Check> = {
  key: ARTIFACT_KEY,
  flowRunId: nonEmptyText,
  type: oneOf(ARTIFACT_TYPES),
  all: flag,
  limit: defineCheck(wholeNumber(1).expected, (value) => value === Infinity || wholeNumber(1).accepts(value)),
};

const notFound = (keyOrId: string): NotFoundError =>
  new NotFoundError(
    `There is no artifact with the key or id ${JSON.stringify(keyOrId)}. List them with: tenuto artifact ls --all`,
  );

/** The artifact with this id, or else the newest versions of this key. Throws if there is none. */
export async function findArtifacts(blobs: BlobStore, keyOrId: string, limit: number): Promise<ArtifactSummary[]> {
  const byId = ARTIFACT_ID.accepts(keyOrId) ? await readArtifact(blobs, keyOrId) : undefined;
  if (byId) return [byId];
  const versions = ARTIFACT_KEY.accepts(keyOrId) ? await listArtifacts(blobs, { key: keyOrId, limit }) : [];
  if (versions.length === 0) throw notFound(keyOrId);
  return versions;
}

export function createArtifactsClient(blobs: BlobStore): ArtifactsClient {
  return {
    async list(filter = {}) {
      checkOptions(filter, FILTER_CHECKS, 'artifacts.list()');
      return listArtifacts(blobs, filter);
    },
    async get(keyOrId) {
      const [latest] = await findArtifacts(blobs, keyOrId, 1);
      const artifact = await readArtifact(blobs, latest!.id);
      if (!artifact) throw notFound(keyOrId);
      return artifact;
    },
    async delete(keyOrId) {
      const found = await findArtifacts(blobs, keyOrId, Infinity);
      await inParallel(found, DELETES_AT_ONCE, (artifact) => deleteArtifact(blobs, artifact));
      return found.length;
    },
  };
}
