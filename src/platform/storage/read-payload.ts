import type { Payload } from '@temporalio/common';
import type { Backend } from '../backend.js';
import type { BlobStore } from './blob-store.js';
import { retrievePayload, STORAGE_DRIVER } from './data-converter.js';
import { decodePayload } from './encoded-store.js';

const text = (bytes: Uint8Array | null | undefined): string => (bytes ? Buffer.from(bytes).toString() : '');

interface Reference {
  driverName: string;
  claimData: Record<string, string>;
}

/** The payload itself, or the one in the blob store that it stands for. */
export async function resolvePayload(blobs: BlobStore, payload: Payload): Promise<Payload | undefined> {
  if (text(payload.metadata?.messageType) !== 'temporal.api.sdk.v1.ExternalStorageReference') return payload;
  const { driverName, claimData } = JSON.parse(text(payload.data)) as Reference;
  return driverName === STORAGE_DRIVER ? retrievePayload(blobs, claimData) : undefined;
}

/** The value in a payload of a raw history. `undefined` for an encoding that this process lacks, such as a codec's. */
export async function readPayload<T>(
  { blobs, temporal }: Pick<Backend, 'blobs' | 'temporal'>,
  given: Payload | null | undefined,
): Promise<T | undefined> {
  const stored = given && (await resolvePayload(blobs, given));
  if (!stored) return undefined;
  const { payloadCodecs, payloadConverter } = temporal.options.loadedDataConverter;
  try {
    return payloadConverter.fromPayload<T>(await decodePayload(payloadCodecs, stored));
  } catch {
    return undefined;
  }
}
