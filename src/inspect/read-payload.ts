import type { Payload } from '@temporalio/common';
import type { BlobStore } from '../storage/blob-store.js';
import { retrievePayload } from '../storage/data-converter.js';

const text = (bytes: Uint8Array | null | undefined): string => (bytes ? Buffer.from(bytes).toString() : '');

/** The JSON in a payload of a raw history. `undefined` for any other encoding, such as a codec's. */
export async function readPayload<T>(blobs: BlobStore, payload: Payload | null | undefined): Promise<T | undefined> {
  if (text(payload?.metadata?.messageType) === 'temporal.api.sdk.v1.ExternalStorageReference') {
    const { driverName, claimData } = JSON.parse(text(payload!.data)) as Reference;
    payload = driverName === 'tenuto' ? await retrievePayload(blobs, claimData) : undefined;
  }
  return text(payload?.metadata?.encoding) === 'json/plain' ? (JSON.parse(text(payload!.data)) as T) : undefined;
}

interface Reference {
  driverName: string;
  claimData: Record<string, string>;
}
