import { createHash } from 'node:crypto';
import type { Json } from '../../../util/json.js';
import type { BlockGrant } from '../../blocks/run-protocol.js';
import type { BlobEntry, BlobStore } from '../../../platform/storage/blob-store.js';

export interface CacheEntry {
  version: 1;
  task: string;
  key: string;
  /** Milliseconds since the epoch. */
  created: number;
  expires?: number;
  /** Encoded. */
  data?: Json;
  /** The grants of the references to blocks in `data`. */
  blockGrants?: BlockGrant[];
}

const CHECKSUM_LENGTH = 64;

export const sha256 = (data: string | Uint8Array): string => createHash('sha256').update(data).digest('hex');

const folderOf = (task?: string): string => (task === undefined ? 'cache/' : `cache/${sha256(task).slice(0, 16)}/`);

/** An entry is its checksum, then JSON. One that is torn, corrupt or of an unknown version reads as absent. */
function unpack(blob: Buffer | undefined): CacheEntry | undefined {
  const json = blob?.subarray(CHECKSUM_LENGTH);
  if (!json || blob!.toString('latin1', 0, CHECKSUM_LENGTH) !== sha256(json)) return undefined;
  const entry = JSON.parse(json.toString()) as CacheEntry;
  return entry.version === 1 ? entry : undefined;
}

export const hasExpired = ({ expires = Infinity }: CacheEntry): boolean => expires <= Date.now();

export async function readCacheEntry(blobs: BlobStore, task: string, key: string): Promise<CacheEntry | undefined> {
  const entry = unpack(await blobs.get(folderOf(task) + key));
  return entry?.task === task && entry.key === key && !hasExpired(entry) ? entry : undefined;
}

export function writeCacheEntry(blobs: BlobStore, entry: CacheEntry): Promise<void> {
  const json = JSON.stringify(entry);
  return blobs.put(folderOf(entry.task) + entry.key, sha256(json) + json);
}

/** Each stored entry, of one task or of all. `entry` is `undefined` for one that cannot be read. */
export async function* listCacheEntries(
  blobs: BlobStore,
  task?: string,
): AsyncIterable<{ blob: BlobEntry; entry: CacheEntry | undefined }> {
  for await (const blob of blobs.list(folderOf(task))) yield { blob, entry: unpack(await blobs.get(blob.key)) };
}
