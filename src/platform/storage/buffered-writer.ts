/*
 * Log lines, events and asset records all reach the blob store through a BufferedWriter, a batch to a blob.
 *
 * A batch is open, and takes entries, until its write begins or the writer is full. The batches of one group are
 * written one after another, so entries that come during a write share the next one.
 *
 * A failed write is retried under the same key, so a retry stores nothing twice. A batch is dropped when its newest
 * entry has waited for RETRY_MS. While the store fails and the writer holds too much, new entries are dropped too.
 * The first failure gives a warning. What was dropped is reported when the store works again, or at the last flush.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import pRetry from 'p-retry';
import { messageOf } from '../../util/errors.js';
import { processWide } from '../../util/process-wide.js';
import { warnOnce } from '../warn-once.js';
import type { BlobStore } from './blob-store.js';
import { StorageError } from './errors.js';
import { withEmptyContext } from '../async-context.js';

export const RETRY_MS = 15_000;
const BACKOFF = { retries: Infinity, minTimeout: 100, maxTimeout: 1000, unref: true };
/** The longest that a flush waits for a store that does not answer. */
const FLUSH_TIMEOUT_MS = 10_000;
const FULL_BATCHES_HELD = 16;

interface BufferedWriterOptions<Content> {
  /** The entries in the plural, for messages: "log lines". */
  noun: string;
  /** The total size of the open batches at which they are written without delay. */
  maxSize: number;
  /** How long an entry that nobody waits for may stay in memory. Default: 0. */
  delayMs?(): number;
  /** Whether a write first lets the event loop turn once, so that more entries join it. */
  waitsOneTurn?: boolean;
  createContent(): Content;
  /** Called once for each batch, when its write begins. */
  toBlob(content: Content, group: string): { key: string; data: string; durable?: boolean };
}

interface EntryOptions {
  /** Entries of different groups never share a blob. */
  group?: string;
  /** In the unit of `maxSize`. Default: 1. */
  size?: number;
}

class Batch<Content> {
  entries = 0;
  size = 0;
  retryUntil = 0;
  isQueued = false;
  /** Resolves to the error if the batch was dropped. */
  readonly settled: Promise<{ error: unknown } | undefined>;
  settle!: (failure?: { error: unknown }) => void;
  /** Resolves when an attempt to write it has failed. */
  readonly failed: Promise<void>;
  noteFailure!: () => void;

  constructor(
    readonly group: string,
    readonly content: Content,
  ) {
    this.settled = new Promise((resolve) => {
      this.settle = resolve;
    });
    this.failed = new Promise((resolve) => {
      this.noteFailure = resolve;
    });
  }
}

interface FlushOptions {
  /** Nothing is kept for later: what still cannot be written is dropped, and reported. */
  isFinal?: boolean;
}

/** The writers that have something to write or to report. */
const activeWriters = processWide('bufferedWriters', () => {
  process.on('beforeExit', () => void flushWrites({ isFinal: true }));
  return new Set<{ flush(options?: FlushOptions): Promise<void> }>();
});

/** Writes out all that this process holds. It never rejects. Call it with `isFinal` before `process.exit`. */
export async function flushWrites(options?: FlushOptions): Promise<void> {
  await Promise.all([...activeWriters].map((writer) => writer.flush(options)));
}

export class BufferedWriter<Content> {
  private readonly open = new Map<string, Batch<Content>>();
  private readonly unwritten = new Set<Batch<Content>>();
  /** For each group, the batch that was queued last. */
  private readonly lastQueued = new Map<string, Batch<Content>>();
  private openSize = 0;
  private unwrittenSize = 0;
  private timer: NodeJS.Timeout | undefined;
  /** Set from a failed attempt until a write succeeds. */
  private failure: { error: unknown } | undefined;
  private dropped = 0;

  constructor(
    private readonly blobs: Pick<BlobStore, 'put'>,
    private readonly options: BufferedWriterOptions<Content>,
  ) {}

  /** Adds one entry, which is written in the background. */
  add(append: (content: Content) => void, options?: EntryOptions): void {
    if (!this.append(append, options) || this.timer || this.open.size === 0) return;
    this.timer = setTimeout(() => this.queueAll(), this.options.delayMs?.() ?? 0).unref();
  }

  /** Adds one entry, and gives its batch once that is stored. Rejects if it is dropped. */
  async commit(append: (content: Content) => void, options?: EntryOptions): Promise<Content> {
    const batch = this.append(append, options);
    if (!batch) throw this.failure!.error;
    this.queue(batch);
    // The retries' own timers keep no process alive.
    const keepAlive = setInterval(() => undefined, RETRY_MS);
    const failure = await batch.settled;
    clearInterval(keepAlive);
    if (failure) throw failure.error;
    return batch.content;
  }

  /** Begins to write a group's entries without the usual delay. */
  writeNow(group: string): void {
    const batch = this.open.get(group);
    if (batch) this.queue(batch);
  }

  /** Waits for the writes, at most for FLUSH_TIMEOUT_MS. Unless it is final, it does not wait for retries. */
  async flush({ isFinal = false }: FlushOptions = {}): Promise<void> {
    this.queueAll();
    const batches = [...this.unwritten];
    if (isFinal) for (const batch of batches) batch.retryUntil = 0;
    const allSettled = Promise.all(batches.map(({ settled }) => settled));
    const failures = isFinal ? [] : batches.map(({ failed }) => failed);
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise((resolve) => {
      timer = setTimeout(resolve, FLUSH_TIMEOUT_MS);
    });
    await Promise.race([allSettled, timeout, ...failures]);
    clearTimeout(timer);
    if (!isFinal) return;
    const error = new StorageError(`The blob store did not answer within ${FLUSH_TIMEOUT_MS / 1000} s.`);
    for (const batch of batches) this.finish(batch, { error });
    this.reportDropped();
  }

  /** Gives the entry's batch, or nothing if the entry is dropped. */
  private append(append: (content: Content) => void, { group = '', size = 1 }: EntryOptions = {}) {
    const { maxSize, createContent } = this.options;
    if (this.failure && this.unwrittenSize >= FULL_BATCHES_HELD * maxSize) {
      this.dropped++;
      return undefined;
    }
    let batch = this.open.get(group);
    if (!batch) {
      batch = new Batch(group, createContent());
      this.open.set(group, batch);
      this.unwritten.add(batch);
      activeWriters.add(this);
    }
    batch.entries++;
    batch.size += size;
    batch.retryUntil = performance.now() + RETRY_MS;
    this.openSize += size;
    this.unwrittenSize += size;
    append(batch.content);
    if (this.openSize >= maxSize) {
      this.queueAll();
      for (const full of this.open.values()) this.seal(full);
    }
    return batch;
  }

  private seal(batch: Batch<Content>): void {
    if (this.open.get(batch.group) !== batch) return;
    this.open.delete(batch.group);
    this.openSize -= batch.size;
    if (this.open.size === 0) this.clearTimer();
  }

  private clearTimer(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private queueAll(): void {
    this.clearTimer();
    for (const batch of this.open.values()) this.queue(batch);
  }

  private queue(batch: Batch<Content>): void {
    if (batch.isQueued) return;
    batch.isQueued = true;
    const previous = this.lastQueued.get(batch.group);
    this.lastQueued.set(batch.group, batch);
    // The batch has the entries of many callers, and the user's codecs run in the write.
    withEmptyContext(() => this.write(batch, previous?.settled)).then(
      () => this.finish(batch),
      (error: unknown) => this.finish(batch, { error }),
    );
  }

  private async write(batch: Batch<Content>, turn: Promise<unknown> | undefined): Promise<void> {
    await turn;
    if (this.options.waitsOneTurn) await nextTurn();
    if (!this.unwritten.has(batch)) return;
    this.seal(batch);
    const { key, data, durable } = this.options.toBlob(batch.content, batch.group);
    await pRetry(() => this.blobs.put(key, data, { durable }), {
      ...BACKOFF,
      shouldRetry: () => performance.now() < batch.retryUntil,
      onFailedAttempt: ({ error }) => {
        if (!this.failure) warnOnce(`Cannot store ${this.options.noun}. ${messageOf(error)}`);
        this.failure = { error };
        batch.noteFailure();
      },
    });
  }

  private finish(batch: Batch<Content>, failure?: { error: unknown }): void {
    if (!this.unwritten.delete(batch)) return;
    this.seal(batch);
    this.unwrittenSize -= batch.size;
    if (this.lastQueued.get(batch.group) === batch) this.lastQueued.delete(batch.group);
    this.failure = failure;
    if (failure) this.dropped += batch.entries;
    else this.reportDropped();
    batch.settle(failure);
  }

  private reportDropped(): void {
    if (this.dropped > 0) {
      process.stderr.write(`Warning: Dropped ${this.options.noun} that could not be stored: ${this.dropped}.\n`);
    }
    this.dropped = 0;
    if (this.unwritten.size === 0) activeWriters.delete(this);
  }
}
