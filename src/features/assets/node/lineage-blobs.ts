import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type { Snapshot } from '../indexing.js';
import type { AssetRecord, Row } from '../rows.js';
import type { BlobEntry, BlobStore } from '../../../platform/storage/blob-store.js';
import { StorageError } from '../../../platform/storage/errors.js';

const INBOX = 'assets/inbox/';
const SNAPSHOTS = 'assets/snapshots/';
const MAX_OPEN_BLOBS = 32;

export const pageKey = (page: string): string => `assets/pages/${page}.json`;
const snapshotKey = (generation: number): string => `${SNAPSHOTS}${String(generation).padStart(12, '0')}.json`;

export const inboxBlob = (records: AssetRecord[]): { key: string; data: string } => ({
  key: `${INBOX}${Date.now()}-${randomUUID()}.json`,
  data: JSON.stringify({ version: 1, records }),
});

/** Usually the indexer has replaced the blob during the read, and a retry succeeds. */
export class MissingBlobError extends StorageError {}

/**
 * Lineage in the blob store. Any worker adds records to the inbox, and waits for nobody. One workflow at a time
 * moves them into the pages of a new snapshot. A reader takes the latest snapshot, and the inbox on top of it.
 */
export class LineageBlobs {
  readonly #limit = pLimit(MAX_OPEN_BLOBS);

  constructor(private readonly store: BlobStore) {}

  addToInbox(records: AssetRecord[]): Promise<void> {
    const { key, data } = inboxBlob(records);
    return this.#put(key, data);
  }

  /** The oldest entries, up to the one that reaches a bound; `full` if one was reached. */
  async listInbox(bounds: { blobs: number; bytes: number }): Promise<{ entries: BlobEntry[]; full: boolean }> {
    const entries: BlobEntry[] = [];
    let bytes = 0;
    for await (const entry of this.store.list(INBOX)) {
      bytes += entry.bytes;
      entries.push(entry);
      if (entries.length >= bounds.blobs || bytes >= bounds.bytes) return { entries, full: true };
    }
    return { entries, full: false };
  }

  /** An entry that is gone is in a snapshot by now. */
  async readInbox(entries: BlobEntry[]): Promise<AssetRecord[]> {
    const blobs = await Promise.all(entries.map(({ key }) => this.#get<{ records: AssetRecord[] }>(key)));
    return blobs.flatMap((blob) => blob?.records ?? []);
  }

  /** The latest snapshot, and the keys of those before it. */
  async readSnapshot(): Promise<{ snapshot: Snapshot; older: string[] }> {
    const keys: string[] = [];
    // A listing is not atomic, and so can miss both a new snapshot and those that it displaces.
    for (let listing = 0; listing < 2 && keys.length === 0; listing++) {
      for await (const { key } of this.store.list(SNAPSHOTS)) keys.push(key);
    }
    const latest = keys.pop();
    const snapshot = latest
      ? await this.#require<Snapshot>(latest)
      : { version: 1 as const, generation: 0, replaced: [] };
    return { snapshot, older: keys };
  }

  writeSnapshot(snapshot: Snapshot): Promise<void> {
    return this.#put(snapshotKey(snapshot.generation), JSON.stringify(snapshot));
  }

  async readPage(page: string): Promise<Row[]> {
    return (await this.#require<{ rows: Row[] }>(pageKey(page))).rows;
  }

  writePage(page: string, rowsAsJson: string[]): Promise<void> {
    return this.#put(pageKey(page), `{"version":1,"rows":[${rowsAsJson.join()}]}`);
  }

  async delete(keys: string[]): Promise<void> {
    await Promise.all(keys.map((key) => this.#limit(() => this.store.delete(key))));
  }

  #put(key: string, text: string): Promise<void> {
    return this.#limit(() => this.store.put(key, text, { durable: true }));
  }

  async #get<T>(key: string): Promise<T | undefined> {
    const bytes = await this.#limit(() => this.store.get(key));
    if (!bytes) return undefined;
    let content: T & { version?: unknown };
    try {
      content = JSON.parse(bytes.toString()) as typeof content;
    } catch (cause) {
      throw new StorageError(this.#damage(key, 'is damaged'), { cause });
    }
    if (content?.version === 1) return content;
    throw new StorageError(`${key} in ${this.store.location} is from a later version of Tenuto. Upgrade Tenuto here.`);
  }

  async #require<T>(key: string): Promise<T> {
    const content = await this.#get<T>(key);
    if (content === undefined) throw new MissingBlobError(this.#damage(key, 'is missing'));
    return content;
  }

  #damage(key: string, problem: string): string {
    const fix = key.startsWith(INBOX) ? 'delete it and lose its records' : 'delete assets/ to start lineage afresh';
    return `The lineage blob ${key} in ${this.store.location} ${problem}. Restore it from a backup, or ${fix}.`;
  }
}
