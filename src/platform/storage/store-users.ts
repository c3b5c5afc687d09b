import type { Client } from '@temporalio/client';
import type { TemporalTarget } from '../backend.js';
import type { BlobStore } from './blob-store.js';

/*
 * Two servers can each have a namespace of one name and share a store, such as the embedded one and a server named by
 * TEMPORAL_ADDRESS. Neither knows what the other needs, so each leaves a note with its first write.
 */
export const STORE_USERS = 'servers/';

export async function userKeyOf(
  { workflowService }: Pick<Client, 'workflowService'>,
  namespace: string,
): Promise<string> {
  const { namespaceInfo } = await workflowService.describeNamespace({ namespace });
  return STORE_USERS + encodeURIComponent(namespaceInfo!.id!);
}

export function noteUserOnFirstWrite(
  blobs: BlobStore,
  client: Pick<Client, 'workflowService'>,
  target: TemporalTarget,
): void {
  const put = blobs.put.bind(blobs);
  const server = target.embedded ? 'an embedded server' : target.address;
  blobs.put = async (...args) => {
    blobs.put = put;
    const noting = userKeyOf(client, target.namespace).then((key) => put(key, JSON.stringify({ version: 1, server })));
    // A write does not wait for a server that is down.
    noting.catch(() => noteUserOnFirstWrite(blobs, client, target));
    await put(...args);
  };
}
