import { createHash } from 'node:crypto';
import type { Payload } from '@temporalio/common';

export const PAYLOADS = 'payloads/';

interface Header {
  version: 1;
  /** The payload's metadata, in base64. */
  metadata: Record<string, string>;
  /** Makes each write's bytes differ, which is how S3 tells a blob that was stored again from the old one. */
  stored: string;
}

function keyOf(metadata: Header['metadata'], data: Uint8Array): string {
  return PAYLOADS + createHash('sha256').update(JSON.stringify(metadata)).update(data).digest('hex');
}

/** A payload as a blob: a line of JSON, then the data. The key is a hash of the content. */
export function packPayload(payload: Payload): { key: string; blob: Uint8Array[] } {
  const entries = Object.entries(payload.metadata ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  const metadata = Object.fromEntries(entries.map(([name, value]) => [name, Buffer.from(value).toString('base64')]));
  const header: Header = { version: 1, metadata, stored: new Date().toISOString() };
  const data = payload.data ?? new Uint8Array();
  return { key: keyOf(metadata, data), blob: [Buffer.from(`${JSON.stringify(header)}\n`), data] };
}

/** `undefined` when the blob is not the content that its key names. */
export function unpackPayload(key: string, blob: Buffer): Payload | undefined {
  const end = blob.indexOf('\n');
  const data = blob.subarray(end + 1);
  try {
    const { metadata } = JSON.parse(blob.toString('utf8', 0, end)) as Header;
    if (keyOf(metadata, data) !== key) return undefined;
    const entries = Object.entries(metadata).map(([name, value]) => [name, Buffer.from(value, 'base64')] as const);
    return { metadata: Object.fromEntries(entries), data };
  } catch {
    return undefined;
  }
}
