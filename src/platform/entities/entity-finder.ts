import type { WorkflowExecutionDescription } from '@temporalio/client';
import type { Backend } from '../backend.js';
import { backendService } from '../backend-service.js';
import { StorageError } from '../storage/errors.js';
import { warnOnce } from '../warn-once.js';
import { describeEntity } from './entity-workflow.js';
import { locate } from './restore.js';
import { snapshotsOf } from './snapshot-store.js';

/** Too short a time for an entity to be made and to vanish from the server unseen. */
const ABSENCE_HOLDS_MS = 10_000;

/**
 * Finds an entity that runs read all the time, such as the limiter. Many namespaces have none, and for them neither
 * the blob store's latency nor an outage of it may reach every run.
 */
class EntityFinder {
  private wasSeen = false;
  private absence: { until: number; isCertain: boolean } | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly workflowId: string,
  ) {}

  noteExists(): void {
    this.wasSeen = true;
  }

  async find(): Promise<WorkflowExecutionDescription | undefined> {
    const latest = await describeEntity(this.backend, this.workflowId);
    if (!latest && !this.wasSeen && (await this.hasNoSnapshot())) return undefined;
    this.noteExists();
    return (await locate(this.backend, this.workflowId, latest)).running;
  }

  private async hasNoSnapshot(): Promise<boolean> {
    const until = performance.now() + ABSENCE_HOLDS_MS;
    if (this.absence && performance.now() < this.absence.until) {
      if (this.absence.isCertain) this.absence.until = until;
      return true;
    }
    try {
      if (await snapshotsOf(this.backend).newest(this.workflowId)) return false;
      this.absence = { until, isCertain: true };
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      warnOnce(`There is no workflow ${this.workflowId}. If it has a snapshot, that is not in force. ${error.message}`);
      this.absence = { until: performance.now() + ABSENCE_HOLDS_MS, isCertain: false };
    }
    return true;
  }
}

const findersOf = backendService(() => new Map<string, EntityFinder>());

export function entityFinder(backend: Backend, workflowId: string): EntityFinder {
  const finders = findersOf(backend);
  if (!finders.has(workflowId)) finders.set(workflowId, new EntityFinder(backend, workflowId));
  return finders.get(workflowId)!;
}
