import { setTimeout as delay } from 'node:timers/promises';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { ASSET_INDEXER } from '../../src/features/assets/indexing.js';
import { unlessUnlisted } from '../../src/features/deployments/node/store.js';
import { ensureRelay, RELAY_ID } from '../../src/features/events/node/relay.js';
import { ROUTES } from '../../src/features/events/routes.js';
import type { Backend } from '../../src/platform/backend.js';
import { entityClient } from '../../src/platform/entities/entity.js';
import { describeEntity } from '../../src/platform/entities/entity-workflow.js';
import { isUnknownRead } from '../../src/platform/entities/query-failure.js';
import { locate } from '../../src/platform/entities/restore.js';
import { refreshSnapshot } from '../../src/platform/entities/save-snapshot.js';
import { entityHash, snapshotsOf } from '../../src/platform/entities/snapshot-store.js';
import { inParallel } from '../../src/util/in-parallel.js';

/** The asset indexer keeps its state in the blob store, and ends whenever it has caught up. */
const ENTITIES =
  `TaskQueue = '${SYSTEM_TASK_QUEUE}' AND WorkflowType != '${ASSET_INDEXER}' ` +
  "AND ExecutionStatus != 'ContinuedAsNew'";
const RUNNING = 1;
const PAGE_SIZE = 1000;
const BETWEEN_PAGES_MS = 500;
/** Catches what the counts hide: one entity made, and another removed from the server, between two of them. */
const COMPARE_EVERY_MS = 3_600_000;
const MENDED_AT_ONCE = 4;

interface Listed {
  running: Set<string>;
  /** The ids of the runs that have ended, by workflow id. */
  ended: Map<string, string[]>;
}

/**
 * Restores the entities that nobody calls, such as a deployment between its ticks, and takes the snapshots that are
 * missing. It costs one count while nothing changes, and otherwise compares the server's list with the store's.
 */
export class EntityCheck {
  /** How many list requests the last check made. */
  requests = 0;
  private compared: { counts: string; at: number } | undefined;
  private handledRuns = new Set<string>();

  constructor(private readonly backend: Backend) {}

  /** Mends all that it can, and then throws the first failure. The next check tries those again. */
  async run(): Promise<void> {
    this.requests = 1;
    const { groups } = await this.backend.temporal.workflow.count(`${ENTITIES} GROUP BY ExecutionStatus`);
    const counts = String(groups.map(({ groupValues, count }) => `${String(groupValues)} ${count}`).sort());
    if (counts === this.compared?.counts && Date.now() - this.compared.at < COMPARE_EVERY_MS) return;
    this.compared = undefined;
    const failures = await this.compare();
    if (failures.length === 0) this.compared = { counts, at: Date.now() };
    // In a rolling upgrade, a worker of 0.1.0 may be the one that is asked for a snapshot.
    const faults = failures.filter((error) => !isUnknownRead(error));
    if (faults.length > 0) throw faults[0];
  }

  /** Gives its failures. */
  private async compare(): Promise<unknown[]> {
    const { backend } = this;
    const failures: unknown[] = [];
    const attempt = (work: Promise<void>) => work.catch((error: unknown) => void failures.push(error));
    const { running, ended } = await this.list();

    // These come first, since a history is restored even while the store is down.
    const handled = new Set<string>();
    const justMended: string[] = [];
    await inParallel(ended, MENDED_AT_ONCE, ([id, runIds]) => {
      const isNew = runIds.some((runId) => !this.handledRuns.has(runId));
      if (isNew) justMended.push(id);
      const mending = isNew ? this.mend(id) : Promise.resolve();
      return attempt(mending.then(() => runIds.forEach((runId) => handled.add(runId))));
    });
    this.handledRuns = handled;
    if (running.has(ROUTES.workflowType)) await attempt(this.mendRelay());

    const store = snapshotsOf(backend);
    const saved = await store.newestOfEach();
    const listed = new Set([...running, ...justMended].map(entityHash));
    const vanished = [...saved.values()].filter(({ entity, isDeleted }) => !isDeleted && !listed.has(entity));
    await inParallel(vanished, MENDED_AT_ONCE, (entry) =>
      attempt(store.read(entry).then(({ workflowId }) => this.mend(workflowId))),
    );
    const unsaved = [...running].filter((id) => saved.get(entityHash(id))?.isDeleted !== false);
    await inParallel(unsaved, MENDED_AT_ONCE, (id) => attempt(this.mend(id)));
    return failures;
  }

  private async mendRelay(): Promise<void> {
    const table = await entityClient(this.backend, ROUTES).summary();
    if (table?.pages?.length) await ensureRelay(this.backend);
  }

  /** A list lags, so this looks again. One that runs has no snapshot, or may have been started empty by 0.1.0. */
  private async mend(id: string): Promise<void> {
    // It is no entity, whatever 0.1.0 has started under its id.
    if (id === RELAY_ID) return;
    const { backend } = this;
    const latest = await describeEntity(backend, id);
    const { running } = await locate(backend, id, latest, unlessUnlisted(backend));
    if (running && running === latest) await refreshSnapshot(backend, id);
  }

  /** Raw, since the SDK's own list would decode every memo. */
  private async list(): Promise<Listed> {
    const { temporal, target } = this.backend;
    const listed: Listed = { running: new Set(), ended: new Map() };
    const request = { namespace: target.namespace, query: ENTITIES, pageSize: PAGE_SIZE };
    let nextPageToken: Uint8Array | undefined;
    do {
      if (nextPageToken) await delay(BETWEEN_PAGES_MS, undefined, { ref: false });
      this.requests++;
      const page = await temporal.workflowService.listWorkflowExecutions({ ...request, nextPageToken });
      for (const { execution, status } of page.executions) {
        const id = execution!.workflowId!;
        if (status === RUNNING) listed.running.add(id);
        else listed.ended.set(id, [...(listed.ended.get(id) ?? []), execution!.runId!]);
      }
      ({ nextPageToken } = page);
    } while (nextPageToken?.length);
    return listed;
  }
}
