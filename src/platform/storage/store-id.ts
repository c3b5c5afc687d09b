/*
 * A path can lead to different stores on two machines, and two paths to one. So a store gets a random id, which workers
 * show in their identity. Workers that start at once may each add one, and the store then answers to all of them.
 */
import { randomBytes } from 'node:crypto';
import type { BlobStore } from './blob-store.js';

const STORE_IDS = 'store-ids/';

export async function readStoreIds(blobs: BlobStore): Promise<string[]> {
  const ids: string[] = [];
  for await (const { key } of blobs.list(STORE_IDS)) ids.push(key.slice(STORE_IDS.length));
  return ids.filter((id) => /^[0-9a-f]+$/.test(id));
}

export async function ensureStoreId(blobs: BlobStore): Promise<string> {
  const [known] = await readStoreIds(blobs);
  if (known) return known;
  const id = randomBytes(6).toString('hex');
  await blobs.put(STORE_IDS + id, '{"version":1}', { durable: true });
  return id;
}
