/*
 * Log lines, events and asset records all reach the blob store through a BufferedWriter, a batch to a blob.
 *
 * A batch is open, and takes entries, until its write begins or the writer is full. The batches of one group are
 * written one after another, so entries that come during a write share the next one.
 *
 * A failed write is retried under the same key, so a retry stores nothing twice, for as long as the process lives.
 * Failed batches take turns, so a store that is down gets about one retry a second. Entries are dropped only when the
 * store fails and the writer holds FULL_BATCHES_HELD, or when the process ends. Each drop is counted and reported.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import pLimit from 'p-limit';
import { messageOf } from '../../util/errors.js';
import { processWide } from '../../util/process-wide.js';
import { countDropped } from '../dropped.js';
import { warnOnce } from '../warn-once.js';
import type { BlobStore } from './blob-store.js';
import { StorageError } from './errors.js';
import { withEmptyContext } from '../async-context.js';

const PAUSE_MS = { shortest: 100, longest: 1000 };
/** A store that has left a write unanswered for this long counts as failing, and no flush waits longer. */
const ANSWER_TIMEOUT_MS = 10_000;
/** The last flush goes on retrying until the outage has lasted this long. */
const FINAL_RETRY_MS = 4000;
/** Longer than a pause, so that a commit sees a retry before it gives up. */
const CHECK_PATIENCE_EVERY_MS = 2000;
const FULL_BATCHES_HELD = 16;

type Blob = { key: string; data: string; durable?: boolean };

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
  /** After this long, a retry asks `toBlob` for a new key. Only for entries whose readers drop copies. */
  keyLifetimeMs?: number;
  /** Called when a batch's write begins. */
  toBlob(content: Content, group: string): Blob;
}

interface EntryOptions {
  /** Entries of different groups never share a blob. */
  group?: string;
  /** In the unit of `maxSize`. Default: 1. */
  size?: number;
}

interface CommitOptions extends EntryOptions {
  /** The commit rejects when the store has been failing for this long. Its entry is still written later. */
  patienceMs: number;
}

class Batch<Content> {
  entries = 0;
  size = 0;
  isQueued = false;
  /** Resolves to the error if the batch was dropped. */
  readonly settled: Promise<{ error: unknown } | undefined>;
  settle!: (failure?: { error: unknown }) => void;

  constructor(
    readonly group: string,
    readonly content: Content,
  ) {
    this.settled = new Promise((resolve) => {
      this.settle = resolve;
    });
  }
}

interface FlushOptions {
  /** Nothing is kept for later: what still cannot be written is dropped, and reported. */
  isFinal?: boolean;
}

/** The writers that have something to write or to report. */
const activeWriters = processWide('bufferedWriters', () => {
  const writers = new Set<{ flush(options?: FlushOptions): Promise<void>; reportAtExit(): void }>();
  process.on('beforeExit', () => void flushWrites({ isFinal: true }));
  process.on('exit', () => writers.forEach((writer) => writer.reportAtExit()));
  return writers;
});

const noAnswer = (): StorageError =>
  new StorageError(`The blob store did not answer within ${ANSWER_TIMEOUT_MS / 1000} s.`);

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
  private outage: { error: unknown; since: number } | undefined;
  private readonly failureListeners = new Set<() => void>();
  private readonly retryTurns = pLimit(1);
  /** Dropped, and not reported yet. */
  private dropped = 0;

  constructor(
    private readonly blobs: Pick<BlobStore, 'put'>,
    private readonly options: BufferedWriterOptions<Content>,
  ) {}

  /** Adds one entry, which is written in the background. */
  add(append: (content: Content) => void, options?: EntryOptions): void {
    if (!this.append(append, options) || this.timer || this.open.size === 0) return;
    const delayMs = this.options.delayMs?.() ?? 0;
    // A timer keeps its maker's context, and a task's holds its result.
    this.timer = withEmptyContext(() => setTimeout(() => this.queueAll(), delayMs).unref());
  }

  /** Adds one entry, and gives its batch once that is stored. */
  async commit(append: (content: Content) => void, options: CommitOptions): Promise<Content> {
    const batch = this.append(append, options);
    if (!batch) throw this.outage!.error;
    this.queue(batch);
    // This timer also keeps the process alive, which those of the retries do not.
    let timer: NodeJS.Timeout | undefined;
    const outOfPatience = new Promise<{ error: unknown } | undefined>((resolve) => {
      timer = setInterval(() => {
        if (this.hasFailedFor(options.patienceMs)) resolve(this.outage);
      }, CHECK_PATIENCE_EVERY_MS);
    });
    const failure = await Promise.race([batch.settled, outOfPatience]);
    clearInterval(timer);
    if (failure) throw failure.error;
    return batch.content;
  }

  /** Begins to write a group's entries without the usual delay. */
  writeNow(group: string): void {
    const batch = this.open.get(group);
    if (batch) this.queue(batch);
  }

  /** Waits for the writes, at most for ANSWER_TIMEOUT_MS. Unless it is final, it does not wait for retries. */
  async flush({ isFinal = false }: FlushOptions = {}): Promise<void> {
    this.queueAll();
    if (this.outage && !isFinal) return;
    const batches = [...this.unwritten];
    let giveUp!: () => void;
    const givenUp = new Promise<void>((resolve) => {
      giveUp = resolve;
    });
    const onFailure = (): void => {
      if (!isFinal || this.hasFailedFor(FINAL_RETRY_MS)) giveUp();
    };
    this.failureListeners.add(onFailure);
    const timer = setTimeout(giveUp, ANSWER_TIMEOUT_MS);
    await Promise.race([Promise.all(batches.map(({ settled }) => settled)), givenUp]);
    clearTimeout(timer);
    this.failureListeners.delete(onFailure);
    if (isFinal) this.abandon(batches);
  }

  /** For `process.exit()`, which leaves no time for a flush. */
  reportAtExit(): void {
    if (this.outage) this.abandon([...this.unwritten]);
  }

  private abandon(batches: Batch<Content>[]): void {
    const error = this.outage?.error ?? noAnswer();
    for (const batch of batches) this.finish(batch, { error });
    this.reportDropped();
  }

  private hasFailedFor(ms: number): boolean {
    return this.outage !== undefined && performance.now() - this.outage.since >= ms;
  }

  /** Gives the entry's batch, or nothing if the entry is dropped. */
  private append(append: (content: Content) => void, { group = '', size = 1 }: EntryOptions = {}) {
    const { noun, maxSize, createContent } = this.options;
    if (this.outage && this.unwrittenSize >= FULL_BATCHES_HELD * maxSize) {
      if (this.dropped === 0) warnOnce(`No more ${noun} fit in memory, so new ones are dropped until the store works.`);
      this.noteDropped(1);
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
    const { toBlob, keyLifetimeMs = Infinity } = this.options;
    let blob = toBlob(batch.content, batch.group);
    let namedAt = performance.now();
    while (!(await this.tryPut(blob))) {
      await this.retryTurns(() => this.pause(batch));
      if (!this.unwritten.has(batch)) return;
      if (performance.now() - namedAt < keyLifetimeMs) continue;
      blob = toBlob(batch.content, batch.group);
      namedAt = performance.now();
    }
  }

  private async tryPut({ key, data, durable }: Blob): Promise<boolean> {
    const unanswered = setTimeout(() => this.noteFailure(noAnswer()), ANSWER_TIMEOUT_MS).unref();
    try {
      await this.blobs.put(key, data, { durable });
      this.outage = undefined;
      return true;
    } catch (error) {
      this.noteFailure(error);
      return false;
    } finally {
      clearTimeout(unanswered);
    }
  }

  private noteFailure(error: unknown): void {
    if (!this.outage) warnOnce(`Cannot store ${this.options.noun}. ${messageOf(error)}`);
    this.outage = { error, since: this.outage?.since ?? performance.now() };
    for (const listener of this.failureListeners) listener();
  }

  /** Once the store works again, all the batches that wait for their turn go at once. */
  private async pause(batch: Batch<Content>): Promise<void> {
    if (!this.outage || !this.unwritten.has(batch)) return;
    const ms = Math.min(Math.max(performance.now() - this.outage.since, PAUSE_MS.shortest), PAUSE_MS.longest);
    await new Promise((resolve) => setTimeout(resolve, ms).unref());
  }

  private finish(batch: Batch<Content>, failure?: { error: unknown }): void {
    if (!this.unwritten.delete(batch)) return;
    this.seal(batch);
    this.unwrittenSize -= batch.size;
    if (this.lastQueued.get(batch.group) === batch) this.lastQueued.delete(batch.group);
    if (failure) this.noteDropped(batch.entries);
    else this.reportDropped();
    batch.settle(failure);
  }

  private noteDropped(entries: number): void {
    this.dropped += entries;
    countDropped(this.options.noun, entries);
  }

  private reportDropped(): void {
    if (this.dropped > 0) {
      process.stderr.write(`Warning: Dropped ${this.options.noun} that could not be stored: ${this.dropped}.\n`);
    }
    this.dropped = 0;
    if (this.unwritten.size > 0) return;
    this.outage = undefined;
    activeWriters.delete(this);
  }
}
