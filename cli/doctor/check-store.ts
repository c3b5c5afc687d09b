import { randomUUID } from 'node:crypto';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import type { SystemPoller } from '../../src/platform/connection/system-workers.js';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import { readStoreIds } from '../../src/platform/storage/store-id.js';
import { failed, type Finding, nameSome, ok, skipped, warning } from './finding.js';

const ELSEWHERE = 'Check its permissions, or set TENUTO_STORAGE to another place.';

function canCreate(folder: string): boolean {
  if (!existsSync(folder)) return folder !== dirname(folder) && canCreate(dirname(folder));
  try {
    accessSync(folder, constants.W_OK);
    return statSync(folder).isDirectory();
  } catch {
    return false;
  }
}

/** It writes one blob, and removes it again. */
export async function checkStore(blobs: BlobStore): Promise<Finding> {
  const { location } = blobs;
  if (isAbsolute(location) && !existsSync(location)) {
    return canCreate(location) ? ok(`${location} will be made.`) : failed(`${location} cannot be made.`, ELSEWHERE);
  }
  const key = `doctor-${randomUUID()}`;
  await blobs.put(key, key);
  const read = await blobs.get(key).finally(() => blobs.delete(key));
  if (read?.toString() !== key) return failed(`${location} does not give back what was written.`, ELSEWHERE);
  return ok(`${location} can be written and read.`);
}

export async function checkSharedStore(blobs: BlobStore, workers: SystemPoller[]): Promise<Finding> {
  if (workers.length === 0) return skipped('No worker runs.');
  const ids = await readStoreIds(blobs);
  const others = workers.filter(({ storeId }) => storeId && !ids.includes(storeId)).map(({ name }) => name);
  if (others.length > 0) {
    return failed(
      `These workers use another store than ${blobs.location}: ${nameSome(others)}.`,
      'Set TENUTO_STORAGE to one shared folder or s3:// URL for every worker, script and command.',
    );
  }
  const unknown = workers.filter(({ storeId }) => !storeId).map(({ name }) => name);
  if (unknown.length === 0) return ok('Every worker uses this store.');
  return warning(
    `These workers do not say which store they use: ${nameSome(unknown)}.`,
    'Upgrade them, or restart them if the store was down when they started.',
  );
}
