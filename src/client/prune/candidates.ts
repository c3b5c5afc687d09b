import type { BlobEntry } from '../../platform/storage/blob-store.js';

/** The end of a blob's key. */
const HASHES = /(?<=\/)[0-9a-f]{64}/g;

/** Blobs that will be removed unless something turns out to mention the hash that names them. */
export class PruneCandidates {
  private readonly byHash = new Map<string, BlobEntry[]>();
  /** Kept blobs that may mention others, and have not been read yet. */
  readonly unread: BlobEntry[] = [];

  constructor(private readonly mayMentionOthers: (blob: BlobEntry) => boolean) {}

  get isEmpty(): boolean {
    return this.byHash.size === 0;
  }

  add(hash: string, blob: BlobEntry): void {
    const blobs = this.byHash.get(hash) ?? [];
    this.byHash.set(hash, blobs);
    blobs.push(blob);
  }

  keep(blob: BlobEntry): void {
    if (this.mayMentionOthers(blob)) this.unread.push(blob);
  }

  spare(hash: string): void {
    for (const blob of this.byHash.get(hash) ?? []) this.keep(blob);
    this.byHash.delete(hash);
  }

  /** Looks at bare bytes, and so finds a reference in any field of any event, and inside any payload. */
  spareMentionedIn(bytes: Uint8Array): void {
    const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('latin1');
    for (const [hash] of text.matchAll(HASHES)) this.spare(hash);
  }

  spareFolder(folder: string): void {
    for (const [hash, [blob]] of this.byHash) if (blob!.key.startsWith(folder)) this.spare(hash);
  }

  remaining(): BlobEntry[] {
    return [...this.byHash.values()].flat();
  }
}
