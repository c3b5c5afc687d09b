import { hasExpired, listCacheEntries } from '../../features/cache/node/cache-store.js';
import { deleteArtifactIndexedBy } from '../../features/artifacts/node/artifact-store.js';
import type { Backend } from '../../platform/backend.js';
import { UsageError } from '../../util/errors.js';
import { LOGS } from '../../platform/logging/log-store.js';
import { inParallel } from '../../util/in-parallel.js';
import type { BlobEntry, BlobStore } from '../../platform/storage/blob-store.js';
import { PAYLOADS } from '../../platform/storage/payload-blob.js';
import { RUN_BLOBS } from '../../platform/run-folder.js';
import { STORE_USERS, userKeyOf } from '../../platform/storage/store-users.js';
import { PruneCandidates } from './candidates.js';
import { PARAMETERS, spareNeeded } from './spare-needed.js';

/** A blob is written a little before the history that refers to it, and a new run is listed a little late. */
const DEFAULT_MIN_AGE_SECONDS = 3600;
const DELETES_AT_ONCE = 16;

/** The folders whose blobs are named by a hash, and are needed for as long as something leads to that hash. */
const HASHED = { values: PAYLOADS, parameters: PARAMETERS, logs: LOGS, records: RUN_BLOBS };

export interface PruneOptions {
  minAgeSeconds?: number;
  dryRun?: boolean;
  /** Goes ahead although another server has used the store. */
  force?: boolean;
}

export type Pruned = Record<keyof typeof HASHED | 'cache', { blobs: number; bytes: number }>;

export async function pruneStorage(backend: Backend, options: PruneOptions = {}): Promise<Pruned> {
  const { minAgeSeconds = DEFAULT_MIN_AGE_SECONDS, dryRun = false, force = false } = options;
  const { blobs } = backend;
  const before = new Date(Date.now() - minAgeSeconds * 1000);
  const others = await otherUsers(backend, force);
  // Listed before the histories are read: whatever is written after this is not the revision that gets deleted.
  const candidates = await findCandidates(blobs, before);
  await spareNeeded(backend, candidates);
  const unneeded = candidates.remaining();
  for await (const { blob, entry } of listCacheEntries(blobs)) {
    if (entry ? hasExpired(entry) : blob.modified < before) unneeded.push(blob);
  }

  const folders = Object.entries({ ...HASHED, cache: 'cache/' }) as [keyof Pruned, string][];
  const pruned = Object.fromEntries(folders.map(([kind]) => [kind, { blobs: 0, bytes: 0 }])) as Pruned;
  await inParallel(unneeded, DELETES_AT_ONCE, async (blob) => {
    if (!dryRun) await deleteArtifactIndexedBy(blobs, blob);
    if (!dryRun && !(await blobs.deleteIfUnchanged(blob))) return;
    const tally = pruned[folders.find(([, folder]) => blob.key.startsWith(folder))![0]];
    tally.blobs++;
    tally.bytes += blob.bytes;
  });
  if (dryRun) return pruned;
  for (const key of others) await blobs.delete(key);
  await blobs.tidy?.();
  return pruned;
}

async function findCandidates(blobs: BlobStore, before: Date): Promise<PruneCandidates> {
  const candidates = new PruneCandidates(({ key }: BlobEntry) => key.startsWith(PAYLOADS));
  for (const folder of Object.values(HASHED)) {
    for await (const blob of blobs.list(folder)) {
      const hash = /^[0-9a-f]{64}(?=$|\/)/.exec(blob.key.slice(folder.length))?.[0];
      if (hash && blob.modified < before) candidates.add(hash, blob);
      else candidates.keep(blob);
    }
  }
  return candidates;
}

async function otherUsers({ blobs, temporal, target }: Backend, force: boolean): Promise<string[]> {
  const own = await userKeyOf(temporal, target.namespace);
  const others: string[] = [];
  for await (const { key } of blobs.list(STORE_USERS)) if (key !== own) others.push(key);
  if (force || others.length === 0) return others;
  const server = /"server":"(.*)"/.exec(String(await blobs.get(others[0]!)))?.[1] ?? 'unknown';
  throw new UsageError(
    `Another Temporal server (${server}) has written to ${blobs.location}, and its runs may need what ` +
      `${target.address} does not. Give each server its own TENUTO_STORAGE. If the other one is gone for good, add --force.`,
  );
}
