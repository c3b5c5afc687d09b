import { messageOf } from '../../../util/errors.js';
import type { EventOrigin, StateChange, TenutoEvent } from '../types.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { processWide } from '../../../util/process-wide.js';
import { type Segment, segmentKey } from './log-format.js';
import { pack, type PackedChanges, startPacking } from './packed-changes.js';
import { pruneRecentDays } from './prune-log.js';

/** A quiet process writes soon, and a busy one seldom. */
const WRITE_AFTER_MS = { quiet: 100, busy: 1000 };
const ENTRIES_IN_A_SEGMENT = 20_000;
const PRUNE_AFTER_MS = { start: 60_000, last: 3_600_000 };

interface Draft {
  events: TenutoEvent[];
  runs: Map<EventOrigin, PackedChanges>;
  markedIds: string[];
  size: number;
  durable: boolean;
  written?: Promise<void>;
}

const emptyDraft = (): Draft => ({ events: [], runs: new Map(), markedIds: [], size: 0, durable: false });

/** The writers that hold something not yet written. */
const busyWriters = processWide('eventLogWriters', () => {
  process.on('beforeExit', () => void flushEventLogs());
  return new Set<LogWriter>();
});

/** Writes out what this process has logged. Call it before `process.exit`. */
export async function flushEventLogs(): Promise<void> {
  await Promise.all([...busyWriters].map((writer) => writer.flush()));
}

export function warnOfEvents(what: string, error: unknown): void {
  process.stderr.write(`Tenuto could not ${what}: ${messageOf(error)}\n`);
}

export class LogWriter {
  private draft = emptyDraft();
  private lastWrite: Promise<unknown> = Promise.resolve();
  private lastWriteAt = 0;
  private timer?: NodeJS.Timeout;
  private pruneAt = Date.now() + PRUNE_AFTER_MS.start;

  constructor(private readonly blobs: BlobStore) {}

  /** Resolves when the event is on disk. Events that come during a write share the next one. */
  commit(event: TenutoEvent, { marked }: { marked: boolean }): Promise<void> {
    this.draft.events.push(event);
    if (marked) this.draft.markedIds.push(event.id);
    this.draft.durable = true;
    this.draft.size++;
    return this.write();
  }

  add(event: TenutoEvent): void {
    this.draft.events.push(event);
    this.writeLater();
  }

  addChange(run: EventOrigin, change: StateChange): void {
    let packed = this.draft.runs.get(run);
    if (!packed) this.draft.runs.set(run, (packed = startPacking(run, change)));
    pack(packed, change);
    this.writeLater();
  }

  async flush(): Promise<void> {
    const written = this.draft.size > 0 ? this.write() : this.lastWrite;
    await written.catch((error: unknown) => warnOfEvents('write to the event log', error));
  }

  private writeLater(): void {
    if (++this.draft.size >= ENTRIES_IN_A_SEGMENT) return void this.flush();
    if (this.timer) return;
    busyWriters.add(this);
    const isBusy = Date.now() - this.lastWriteAt < WRITE_AFTER_MS.busy;
    this.timer = setTimeout(() => void this.flush(), WRITE_AFTER_MS[isBusy ? 'busy' : 'quiet']).unref();
  }

  private write(): Promise<void> {
    const { draft } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    busyWriters.add(this);
    if (draft.size >= ENTRIES_IN_A_SEGMENT) this.draft = emptyDraft();
    if (draft.written) return draft.written;
    draft.written = this.lastWrite.then(() => this.put(draft));
    const settled = (this.lastWrite = draft.written
      .catch(() => {})
      .then(() => {
        if (this.lastWrite === settled && this.draft.size === 0) busyWriters.delete(this);
      }));
    return draft.written;
  }

  private async put(draft: Draft): Promise<void> {
    if (this.draft === draft) this.draft = emptyDraft();
    const { events, markedIds, durable } = draft;
    const runs = [...draft.runs.values()];
    const now = (this.lastWriteAt = Date.now());
    await this.blobs.put(segmentKey(now), JSON.stringify({ version: 1, events, runs, markedIds } satisfies Segment), {
      durable,
    });
    if (now < this.pruneAt) return;
    this.pruneAt = now + PRUNE_AFTER_MS.last;
    pruneRecentDays(this.blobs).catch((error: unknown) => warnOfEvents('prune the event log', error));
  }
}
