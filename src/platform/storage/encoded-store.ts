import type { Payload, PayloadCodec } from '@temporalio/common';
import { type BlobData, type BlobStore, bytesOf } from './blob-store.js';
import { StorageError } from './errors.js';
import { packPayload, PAYLOADS, unpackPayload } from './payload-blob.js';

const MARK = Buffer.from('tenuto-encoded ');
/** Payloads have been through the codecs already, and the others hold none of a run's data. */
const LEFT_ALONE = [PAYLOADS, 'flow-code/', 'servers/'];

export async function encodePayload(codecs: readonly PayloadCodec[], payload: Payload): Promise<Payload> {
  for (const codec of codecs) payload = (await codec.encode([payload]))[0]!;
  return payload;
}

export async function decodePayload(codecs: readonly PayloadCodec[], payload: Payload): Promise<Payload> {
  for (const codec of codecs.toReversed()) payload = (await codec.decode([payload]))[0]!;
  return payload;
}

/** The mark, the payload's checksum and a line end, then the payload. */
async function encodeBlob(codecs: readonly PayloadCodec[], data: BlobData): Promise<Buffer> {
  const plain = { metadata: { encoding: Buffer.from('binary/plain') }, data: Buffer.from(bytesOf(data)) };
  const { key, blob } = packPayload(await encodePayload(codecs, plain));
  return Buffer.concat([MARK, Buffer.from(`${key}\n`), ...blob]);
}

async function decodeBlob(codecs: readonly PayloadCodec[], key: string, blob: Buffer): Promise<Buffer> {
  const end = blob.indexOf('\n');
  const stored = unpackPayload(blob.toString('utf8', MARK.length, end), blob.subarray(end + 1));
  // A damaged blob is left for its reader to handle.
  if (!stored) return blob;
  const { metadata, data } = await decodePayload(codecs, stored);
  if (Buffer.from(metadata?.encoding ?? []).toString() === 'binary/plain') return Buffer.from(data ?? []);
  throw new StorageError(
    `The blob ${key} was written through a payload codec that this process lacks. ` +
      'Set TENUTO_CODEC to a module that exports the same payloadCodecs.',
  );
}

/** A view of `blobs` through the user's payload codecs. Blobs from before there was a codec stay readable. */
export function withCodecs(blobs: BlobStore, codecs: readonly PayloadCodec[]): BlobStore {
  return {
    location: blobs.location,
    async put(key, data, options) {
      const isPlain = codecs.length === 0 || LEFT_ALONE.some((prefix) => key.startsWith(prefix));
      return blobs.put(key, isPlain ? data : await encodeBlob(codecs, data), options);
    },
    async get(key) {
      const blob = await blobs.get(key);
      return blob?.subarray(0, MARK.length).equals(MARK) ? decodeBlob(codecs, key, blob) : blob;
    },
    delete: (key) => blobs.delete(key),
    deleteIfUnchanged: (entry) => blobs.deleteIfUnchanged(entry),
    tidy: blobs.tidy?.bind(blobs),
    list: (prefix) => blobs.list(prefix),
  };
}
