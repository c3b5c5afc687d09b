import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import type { AssetRecord } from '../rows.js';
import type { TenutoEvent } from '../../events/types.js';
import type { Backend } from '../../../platform/backend.js';
import { publishEvents } from '../../events/node/publish.js';
import { SMALL_INBOX, startIndexer } from './indexer.js';
import { LineageBlobs } from './lineage-blobs.js';

export { assetEvents } from '../asset-events.js';

const RETRY_DELAYS_MS = [100, 1000, 4000, 10_000];
const INDEX_AFTER_MS = 3000;

interface Batch {
  records: AssetRecord[];
  events: TenutoEvent[];
  done: Promise<void>;
}

async function persistently(work: () => Promise<void>): Promise<void> {
  for (const ms of RETRY_DELAYS_MS) {
    try {
      return await work();
    } catch {
      await delay(ms);
    }
  }
  return work();
}

/** Gathers the records that come while one write is under way into the next, so a large map needs few writes. */
class Recorder {
  private readonly blobs: LineageBlobs;
  private gathering: Batch | undefined;
  private lastWrite: Promise<unknown> = Promise.resolve();
  private willIndex = false;

  constructor(private readonly backend: Backend) {
    this.blobs = new LineageBlobs(backend.blobs);
  }

  add(record: AssetRecord, events: TenutoEvent[]): Promise<void> {
    const batch = (this.gathering ??= this.openBatch());
    batch.records.push(record);
    for (const event of events) batch.events.push(event);
    return batch.done;
  }

  private openBatch(): Batch {
    const [records, events]: [AssetRecord[], TenutoEvent[]] = [[], []];
    const written = this.lastWrite.then(async () => {
      await nextTurn();
      this.gathering = undefined;
      await persistently(() => this.blobs.addToInbox(records));
      if (!this.willIndex) setTimeout(() => void this.index(), INDEX_AFTER_MS).unref();
      this.willIndex = true;
    });
    this.lastWrite = written.catch(() => undefined);
    // In this order, so that a flow which an event triggers finds the materialization.
    return { records, events, done: written.then(() => persistently(() => publishEvents(this.backend, events))) };
  }

  private async index(): Promise<void> {
    this.willIndex = false;
    try {
      if ((await this.blobs.listInbox(SMALL_INBOX)).full) await startIndexer(this.backend);
    } catch {
      // The next reader starts it.
    }
  }
}

const recorders = new WeakMap<Backend, Recorder>();

/** Resolves when the record is on disk, and the triggers that listen have the events. */
export function recordWithEvents(backend: Backend, record: AssetRecord, events: TenutoEvent[]): Promise<void> {
  if (!recorders.has(backend)) recorders.set(backend, new Recorder(backend));
  return recorders.get(backend)!.add(record, events);
}
