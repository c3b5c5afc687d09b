import { createHash } from 'node:crypto';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import type { KeyedValue } from '../run-protocol.js';

/** Says that a block with this key has committed. */
interface CommitRecord extends KeyedValue {
  version: 1;
  /** The outermost block of the transaction. */
  by: string;
}

const blobOf = (key: string): string => `transactions/${createHash('sha256').update(key).digest('hex')}`;

/** The value under `key`, unless the transaction `except` stored it. */
export async function readCommitted(blobs: BlobStore, key: string, except?: string): Promise<KeyedValue | undefined> {
  const blob = await blobs.get(blobOf(key));
  const record = blob && (JSON.parse(blob.toString()) as CommitRecord);
  return record && record.by !== except ? { key, value: record.value } : undefined;
}

/** Stores all the values, or else none and gives the one that is in the way. The caller holds the keys' locks. */
export async function claimKeys(blobs: BlobStore, by: string, keyed: KeyedValue[]): Promise<KeyedValue | undefined> {
  for (const { key } of keyed) {
    const found = await readCommitted(blobs, key, by);
    if (found) return found;
  }
  for (const each of keyed) {
    const record: CommitRecord = { version: 1, by, ...each };
    await blobs.put(blobOf(each.key), JSON.stringify(record), { durable: true });
  }
  return undefined;
}
