import type { AssetRecord } from '../rows.js';
import type { TenutoEvent } from '../../events/types.js';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { BufferedWriter } from '../../../platform/storage/buffered-writer.js';
import { publishEvents } from '../../events/node/publish.js';
import { SMALL_INBOX, startIndexer } from './indexer.js';
import { inboxBlob, LineageBlobs } from './lineage-blobs.js';
import { withEmptyContext } from '../../../platform/async-context.js';

export { assetEvents } from '../asset-events.js';

const BLOB_BYTES = 4 * 1024 * 1024;
/** A task's end waits for its record until the store has been down for this long. */
const PATIENCE_MS = 60_000;
const INDEX_AFTER_MS = 3000;

/** Gathers the records that come while one write is under way into the next, so a large map needs few writes. */
class Recorder {
  private readonly writer: BufferedWriter<AssetRecord[]>;
  private indexTimer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(private readonly backend: Backend) {
    this.writer = new BufferedWriter<AssetRecord[]>(backend.blobs, {
      noun: 'asset records',
      maxSize: BLOB_BYTES,
      waitsOneTurn: true,
      createContent: () => [],
      toBlob: (records) => ({ ...inboxBlob(records), durable: true }),
    });
  }

  async add(record: AssetRecord, events: TenutoEvent[]): Promise<void> {
    const size = JSON.stringify(record).length;
    try {
      await this.writer.commit((records) => records.push(record), { size, patienceMs: PATIENCE_MS });
      if (!this.isClosed)
        this.indexTimer ??= setTimeout(() => void withEmptyContext(() => this.index()), INDEX_AFTER_MS).unref();
    } finally {
      // After the write, so that a flow which an event triggers finds the materialization. A late record holds up no trigger.
      await publishEvents(this.backend, events);
    }
  }

  close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.indexTimer);
    return this.writer.flush({ isFinal: true });
  }

  private async index(): Promise<void> {
    this.indexTimer = undefined;
    try {
      const { full } = await new LineageBlobs(this.backend.blobs).listInbox(SMALL_INBOX);
      if (full) await startIndexer(this.backend);
    } catch {
      // The next reader starts it.
    }
  }
}

const recorderOf = backendService((backend) => new Recorder(backend));

/** Resolves when the record is on disk, and the triggers that listen have the events. They get them if it rejects, too. */
export function recordWithEvents(backend: Backend, record: AssetRecord, events: TenutoEvent[]): Promise<void> {
  return recorderOf(backend).add(record, events);
}
