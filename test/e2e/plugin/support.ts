import { type Client } from '@temporalio/client';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.js';

export interface RawPayload {
  metadata: Record<string, Uint8Array>;
  data: Uint8Array;
}

/** Every payload in a message, with the path of fields that leads to it. */
export function payloadsIn(node: unknown, path = ''): [path: string, payload: RawPayload][] {
  if (typeof node !== 'object' || node === null || node instanceof Uint8Array) return [];
  if ('metadata' in node && 'data' in node) return [[path, node as RawPayload]];
  return Object.entries(node).flatMap(([key, value]) => payloadsIn(value, `${path}.${key}`));
}

/** A workflow's events as the server has them. */
export async function rawEvents({ workflowService, options }: Client, workflowId: string, runId?: string) {
  const execution = { workflowId, runId };
  const { history } = await workflowService.getWorkflowExecutionHistory({ namespace: options.namespace, execution });
  return history!.events!;
}

/** Every blob as it is stored, with no codec to decode it. */
export async function rawBlobs(location: string): Promise<[key: string, content: Buffer][]> {
  const store = openBlobStore(location);
  const blobs: [string, Buffer][] = [];
  for await (const { key } of store.list('')) {
    const content = await store.get(key);
    if (content) blobs.push([key, content]);
  }
  return blobs;
}
