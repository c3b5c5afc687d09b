import { randomUUID } from 'node:crypto';
import type { PageRef } from '../indexing.js';
import { type Row, sortRows } from '../rows.js';
import type { LineageBlobs } from './lineage-blobs.js';

const LEAF_BYTES = 64 * 1024;
const BRANCH_BYTES = 8 * 1024;

/** The index of the last row whose key is at most `key`, or 0. */
export function floorIndex(rows: readonly Row[], key: string): number {
  let [low, high] = [0, rows.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (rows[middle]![0] <= key) low = middle;
    else high = middle - 1;
  }
  return low;
}

/**
 * A B-tree whose pages are blobs. A leaf holds rows; a branch holds each child's first key and name.
 * A page never changes: `insert` writes new ones and gives a new root, so a reader always sees one whole version.
 */
export class Pages {
  /** The pages that inserts have made obsolete. */
  readonly replaced: string[] = [];
  readonly #loaded = new Map<string, Promise<Row[]>>();

  constructor(
    private readonly blobs: LineageBlobs,
    private readonly scale = 1,
  ) {}

  /** The rows whose keys start with `prefix`, in order, a page at a time. */
  async *scan({ page, height }: PageRef, prefix: string): AsyncGenerator<Row[]> {
    const rows = await this.#load(page);
    const first = floorIndex(rows, prefix);
    let end = first + 1;
    while (rows[end]?.[0].startsWith(prefix)) end++;
    const range = rows.slice(first, end);
    if (height === 0) yield range.filter(([key]) => key.startsWith(prefix));
    else for (const [, child] of range) yield* this.scan({ page: child as string, height: height - 1 }, prefix);
  }

  async get({ page, height }: PageRef, key: string): Promise<unknown> {
    const rows = await this.#load(page);
    const [found, value] = rows[floorIndex(rows, key)]!;
    if (height > 0) return this.get({ page: value as string, height: height - 1 }, key);
    return found === key ? value : undefined;
  }

  async insert(root: PageRef | undefined, rows: Row[]): Promise<PageRef | undefined> {
    if (rows.length === 0) return root;
    let height = root?.height ?? 0;
    let top = root ? await this.#rewrite(root, rows) : await this.#write(sortRows(rows), 0);
    while (top.length > 1) {
      height++;
      top = await this.#write(top, height);
    }
    return { page: top[0]![1], height };
  }

  async #rewrite({ page, height }: PageRef, added: Row[]): Promise<Row<string>[]> {
    const rows = await this.blobs.readPage(page);
    this.replaced.push(page);
    if (height === 0) return this.#write(sortRows([...rows, ...added]), 0);
    const shares = rows.map((): Row[] => []);
    for (const row of added) shares[floorIndex(rows, row[0])]!.push(row);
    const children = await Promise.all(
      rows.map(async (row, at) =>
        shares[at]!.length === 0 ? [row] : this.#rewrite({ page: row[1] as string, height: height - 1 }, shares[at]!),
      ),
    );
    return this.#write(children.flat(), height);
  }

  /** Spreads rows evenly over as many pages as they need. Gives the rows for the level above. */
  #write(rows: Row[], height: number): Promise<Row<string>[]> {
    const texts = rows.map((row) => JSON.stringify(row));
    const total = texts.reduce((sum, text) => sum + text.length, 0);
    const target = total / Math.ceil(total / ((height === 0 ? LEAF_BYTES : BRANCH_BYTES) * this.scale));
    const written: Promise<Row<string>>[] = [];
    for (let start = 0, end = 0; start < rows.length; start = end) {
      // Two children at least, or a level of long keys would never shrink to one root.
      for (let bytes = 0; end < rows.length && (bytes < target || (height > 0 && end - start < 2)); end++) {
        bytes += texts[end]!.length;
      }
      const entry: Row<string> = [rows[start]![0], randomUUID()];
      written.push(this.blobs.writePage(entry[1], texts.slice(start, end)).then(() => entry));
    }
    return Promise.all(written);
  }

  #load(page: string): Promise<Row[]> {
    if (!this.#loaded.has(page)) this.#loaded.set(page, this.blobs.readPage(page));
    return this.#loaded.get(page)!;
  }
}
