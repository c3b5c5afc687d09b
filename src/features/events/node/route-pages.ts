import { randomUUID } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { StorageError } from '../../../platform/storage/errors.js';
import { latestChanges, type RoutesByDeployment } from '../route-table.js';
import type { Route, RoutePage, RouteTable } from '../routes.js';
import { DAY_MS } from './log-format.js';

const pageKey = (id: string): string => `events/routes/pages/${id}.json.gz`;
/** An empty blob for each page that has been replaced. The page stays for a day, for the readers that are at it. */
const REPLACED = 'events/routes/replaced/';

interface StoredPage {
  version: 1;
  deployments: [deployment: string, routes: Route[]][];
}

export async function readRoutePage(blobs: BlobStore, id: string): Promise<RoutesByDeployment> {
  const blob = await blobs.get(pageKey(id));
  try {
    if (blob) return new Map((JSON.parse(gunzipSync(blob).toString()) as StoredPage).deployments);
  } catch {
    // It is reported as damaged.
  }
  throw new StorageError(
    `The triggers' routes ${pageKey(id)} are ${blob ? 'damaged in' : 'missing from'} the blob store ${blobs.location}. ` +
      'Set TENUTO_STORAGE to the store that all workers and clients share, or restore the blob from a backup.',
  );
}

async function deleteReplaced(blobs: BlobStore, inUse: RoutePage[]): Promise<void> {
  for await (const { key, modified } of blobs.list(REPLACED)) {
    if (Date.now() - modified.getTime() < DAY_MS) continue;
    const id = key.slice(REPLACED.length);
    // The workflow may never have got the result of the write that replaced it.
    if (!inUse.some((page) => page.id === id)) await blobs.delete(pageKey(id));
    await blobs.delete(key);
  }
}

/**
 * Moves a table's latest changes to a new page, and gives all its pages. The new one takes in those that are not twice
 * its size, so n deployments are on about log n pages, and each is rewritten about log n times.
 */
export async function writeRoutePage(blobs: BlobStore, table: RouteTable): Promise<RoutePage[]> {
  const before = table.pages ?? [];
  const pages = [...before];
  let merged = latestChanges(table);
  while (pages.length > 0 && pages.at(-1)!.deployments <= 2 * merged.size) {
    merged = new Map([...(await readRoutePage(blobs, pages.pop()!.id)), ...merged]);
  }
  const replaced = before.slice(pages.length);
  const deployments = [...merged].filter(([, routes]) => routes.length > 0 || pages.length > 0);
  if (deployments.length > 0) {
    const id = randomUUID();
    const data = gzipSync(JSON.stringify({ version: 1, deployments } satisfies StoredPage));
    await blobs.put(pageKey(id), data, { durable: true });
    pages.push({ id, deployments: deployments.length });
  }
  for (const { id } of replaced) await blobs.put(REPLACED + id, '');
  await deleteReplaced(blobs, before);
  return pages;
}
