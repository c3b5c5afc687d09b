import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Client } from '@temporalio/client';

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

export function filesUnder(folder: string): [name: string, content: Buffer][] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.name.startsWith('.'))
    .map((entry) => join(entry.parentPath, entry.name))
    .map((file) => [file.slice(folder.length + 1), readFileSync(file)]);
}
