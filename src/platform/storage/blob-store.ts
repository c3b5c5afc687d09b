export interface BlobEntry {
  key: string;
  bytes: number;
  modified: Date;
  /** Tells one write of the blob from another. */
  revision: string;
}

/** A list stands for its pieces in a row, which then need not be copied into one. */
export type BlobData = Uint8Array | string | readonly Uint8Array[];

export function bytesOf(data: BlobData): Uint8Array {
  if (typeof data === 'string') return Buffer.from(data);
  return ArrayBuffer.isView(data) ? data : Buffer.concat(data);
}

/** Where bulky things go. Keys are `/`-separated paths; a write is atomic. */
export interface BlobStore {
  /** The folder or `s3://` URL, for messages. It holds no credentials. */
  readonly location: string;
  /** A `durable` blob is on disk, and not just with the operating system, when the call returns. */
  put(key: string, data: BlobData, options?: { durable?: boolean }): Promise<void>;
  /** `undefined` when there is no such blob. */
  get(key: string): Promise<Buffer | undefined>;
  /** Deleting a missing blob is harmless. */
  delete(key: string): Promise<void>;
  /** Deletes a listed blob, unless it has been written since. Says whether it did. */
  deleteIfUnchanged(entry: BlobEntry): Promise<boolean>;
  /** Removes what writers that were killed long ago left behind. */
  tidy?(): Promise<void>;
  /** Every blob under the folder `prefix` (which ends in `/`), in key order. */
  list(prefix: string): AsyncIterable<BlobEntry>;
}
