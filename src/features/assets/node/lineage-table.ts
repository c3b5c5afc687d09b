import pRetry from 'p-retry';
import type { PageRef } from '../indexing.js';
import { combine, type Row, rowsOf, sortRows } from '../rows.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { LineageBlobs, MissingBlobError } from './lineage-blobs.js';
import { floorIndex, Pages } from './pages.js';

const ATTEMPTS = 10;

/** The rows of one snapshot, with those that still wait in the inbox. */
export class LineageTable {
  constructor(
    private readonly pages: Pages,
    private readonly root: PageRef | undefined,
    private readonly recent: Row[],
  ) {}

  async get<Value>(key: string): Promise<Value | undefined> {
    const stored = this.root && (await this.pages.get(this.root, key));
    const recent = this.recent[floorIndex(this.recent, key)];
    if (recent?.[0] !== key) return stored as Value | undefined;
    return (stored ? combine(key, stored, recent[1]) : recent[1]) as Value;
  }

  /** The rows under a prefix, in order. It reads no more pages than it is asked for. */
  async *scan<Value>(prefix: string): AsyncGenerator<Row<Value>[]> {
    let next = floorIndex(this.recent, prefix);
    if (this.recent[next] && this.recent[next]![0] < prefix) next++;
    const takeRecent = (upTo?: string): Row[] => {
      const start = next;
      while (this.recent[next]?.[0].startsWith(prefix) && (upTo === undefined || this.recent[next]![0] <= upTo)) next++;
      return this.recent.slice(start, next);
    };
    for await (const rows of this.root ? this.pages.scan(this.root, prefix) : []) {
      const recent = rows.length > 0 ? takeRecent(rows.at(-1)![0]) : [];
      yield (recent.length > 0 ? sortRows([...rows, ...recent]) : rows) as Row<Value>[];
    }
    yield takeRecent() as Row<Value>[];
  }

  async all<Value>(prefix: string): Promise<Row<Value>[]> {
    const pages: Row<Value>[][] = [];
    for await (const rows of this.scan<Value>(prefix)) pages.push(rows);
    return pages.flat();
  }
}

/** Runs `read` on everything recorded so far, and again if the indexer takes its pages away. */
export async function readLineage<T>(store: BlobStore, read: (table: LineageTable) => Promise<T>): Promise<T> {
  const blobs = new LineageBlobs(store);
  async function attempt(): Promise<T> {
    // The inbox comes first: a record leaves it only after a snapshot has it.
    const { entries } = await blobs.listInbox({ blobs: Infinity, bytes: Infinity });
    const recent = sortRows((await blobs.readInbox(entries)).flatMap((record) => [...rowsOf(record)]));
    const { snapshot } = await blobs.readSnapshot();
    return read(new LineageTable(new Pages(blobs), snapshot.root, recent));
  }
  return pRetry(attempt, {
    retries: ATTEMPTS - 1,
    minTimeout: 0,
    shouldRetry: ({ error }) => error instanceof MissingBlobError,
  });
}
