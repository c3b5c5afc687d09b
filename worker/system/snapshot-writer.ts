import { setTimeout as delay } from 'node:timers/promises';
import { WorkflowNotFoundError } from '@temporalio/client';
import type { InjectedSinks } from '@temporalio/worker';
import pLimit from 'p-limit';
import type { Snapshot, SnapshotSinks } from '../../src/core/entities/recovery.js';
import { withEmptyContext } from '../../src/platform/async-context.js';
import type { Backend } from '../../src/platform/backend.js';
import { saveSnapshot } from '../../src/platform/entities/save-snapshot.js';
import { marksOf } from '../../src/platform/entities/snapshot-store.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';

/** Well within a workflow task's timeout. */
const WAIT_MS = 2000;
const RETRY_MS = 2000;
const WRITES_AT_ONCE = 16;

interface Pending {
  snapshot: Snapshot;
  isChange: boolean;
}

const briefly = (work: Promise<unknown>): Promise<unknown> =>
  Promise.race([work, delay(WAIT_MS, undefined, { ref: false })]);

/** Writes the snapshots of the entities that one worker serves. It holds only each one's newest, until that is stored. */
export class SnapshotWriter {
  private readonly pending = new Map<string, Pending>();
  private readonly writing = new Map<string, Promise<void>>();
  /** What was last stored, so that an entity which is merely loaded again costs the store nothing. */
  private readonly stored = new Map<string, string>();
  private readonly limit = pLimit(WRITES_AT_ONCE);
  private retryTimer: NodeJS.Timeout | undefined;
  private isFailing = false;
  private isClosed = false;

  readonly sinks: InjectedSinks<{ snapshots: SnapshotSinks }> = {
    snapshots: { save: { fn: (_, snapshot, isChange) => this.add(snapshot, isChange) } },
  };

  constructor(private readonly backend: Backend) {}

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.retryTimer);
    await briefly(Promise.all([...this.pending.keys()].map((id) => this.flush(id))));
  }

  private async add(snapshot: Snapshot, isChange: boolean): Promise<void> {
    const id = snapshot.workflowId;
    this.pending.set(id, { snapshot, isChange: isChange || this.pending.get(id)?.isChange === true });
    const written = this.flush(id);
    // During an outage, waiting would only hold up the entity's other work.
    if (isChange && !this.isFailing) await briefly(written);
  }

  /** Never rejects. Of the snapshots that one workflow task makes, only the last is written. */
  private flush(id: string): Promise<void> {
    const before = this.writing.get(id) ?? Promise.resolve();
    const written = before.then(() => this.limit(() => withEmptyContext(() => this.write(id))));
    this.writing.set(id, written);
    return written.then(() => {
      if (this.writing.get(id) === written) this.writing.delete(id);
    });
  }

  private async write(id: string): Promise<void> {
    const next = this.pending.get(id);
    if (!next) return;
    const marks = JSON.stringify([marksOf(next.snapshot), next.snapshot.firstExecutionRunId]);
    try {
      if (next.isChange || this.stored.get(id) !== marks) {
        if (await saveSnapshot(this.backend, next.snapshot, next.isChange)) this.stored.set(id, marks);
        this.isFailing = false;
      }
    } catch (error) {
      if (!(error instanceof WorkflowNotFoundError)) return this.retryLater(id, error);
    }
    if (this.pending.get(id) === next) this.pending.delete(id);
  }

  private retryLater(id: string, error: unknown): void {
    if (this.isClosed) return;
    if (!this.isFailing) logWarning(`The snapshot of ${id} is not saved yet, and is tried again. ${messageOf(error)}`);
    this.isFailing = true;
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined;
      for (const waiting of this.pending.keys()) if (!this.writing.has(waiting)) void this.flush(waiting);
    }, RETRY_MS).unref();
  }
}
