import { applyRetentionSetting, type EventLog } from './retention.js';
import { messageOf } from '../../../util/errors.js';
import type { EventOrigin, StateChange, TenutoEvent } from '../types.js';
import { BufferedWriter } from '../../../platform/storage/buffered-writer.js';
import { KEY_LIFETIME_MS, type Segment, segmentKey } from './log-format.js';
import { pack, type PackedChanges, startPacking } from './packed-changes.js';
import { pruneRecentDays } from './prune-log.js';

/** A quiet process writes soon, and a busy one seldom. */
const WRITE_AFTER_MS = { quiet: 100, busy: 1000 };
const SEGMENT_BYTES = 2 * 1024 * 1024;
/** A packed state change, without its message. */
const CHANGE_BYTES = 100;
/** An emit fails when the store has been down for this long. */
const COMMIT_PATIENCE_MS = 15_000;
const PRUNE_AFTER_MS = { start: 60_000, last: 3_600_000 };

interface Draft {
  events: TenutoEvent[];
  runs: Map<EventOrigin, PackedChanges>;
  markedIds: string[];
  durable: boolean;
}

export function warnOfEvents(what: string, error: unknown): void {
  process.stderr.write(`Tenuto could not ${what}: ${messageOf(error)}\n`);
}

export class LogWriter {
  private readonly writer: BufferedWriter<Draft>;
  private lastWriteAt = 0;
  private pruneAt = Date.now() + PRUNE_AFTER_MS.start;

  constructor(private readonly log: EventLog) {
    // At once, so that the log has this retention before any other process prunes it.
    applyRetentionSetting(log).catch((error: unknown) => warnOfEvents("store the event log's retention", error));
    this.writer = new BufferedWriter<Draft>(log.blobs, {
      noun: 'events',
      maxSize: SEGMENT_BYTES,
      keyLifetimeMs: KEY_LIFETIME_MS,
      delayMs: () => WRITE_AFTER_MS[Date.now() - this.lastWriteAt < WRITE_AFTER_MS.busy ? 'busy' : 'quiet'],
      createContent: () => ({ events: [], runs: new Map(), markedIds: [], durable: false }),
      toBlob: ({ events, runs, markedIds, durable }) => {
        this.lastWriteAt = Date.now();
        this.pruneIfDue(this.lastWriteAt);
        const segment: Segment = { version: 1, events, runs: [...runs.values()], markedIds };
        return { key: segmentKey(this.lastWriteAt), data: JSON.stringify(segment), durable };
      },
    });
  }

  /** Resolves when the event is on disk. Events that come during a write share the next one. */
  async commit(event: TenutoEvent, { marked }: { marked: boolean }): Promise<void> {
    await this.writer.commit(
      (draft) => {
        draft.events.push(event);
        if (marked) draft.markedIds.push(event.id);
        draft.durable = true;
      },
      { size: JSON.stringify(event).length, patienceMs: COMMIT_PATIENCE_MS },
    );
  }

  add(event: TenutoEvent): void {
    this.writer.add(({ events }) => events.push(event), { size: JSON.stringify(event).length });
  }

  addChange(run: EventOrigin, change: StateChange): void {
    this.writer.add(
      ({ runs }) => {
        const packed = runs.get(run) ?? startPacking(run, change);
        runs.set(run, packed);
        pack(packed, change);
      },
      { size: CHANGE_BYTES + (change.message?.length ?? 0) },
    );
  }

  close(): Promise<void> {
    this.pruneAt = Infinity;
    return this.writer.flush({ isFinal: true });
  }

  private pruneIfDue(now: number): void {
    if (now < this.pruneAt) return;
    this.pruneAt = now + PRUNE_AFTER_MS.last;
    pruneRecentDays(this.log).catch((error: unknown) => warnOfEvents('prune the event log', error));
  }
}
