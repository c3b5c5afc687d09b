import { randomUUID } from 'node:crypto';
import {
  WithStartWorkflowOperation,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  WorkflowUpdateFailedError,
  type WorkflowExecutionDescription,
} from '@temporalio/client';
import pRetry from 'p-retry';
import {
  ENTITY_SIGNAL,
  ENTITY_UPDATE,
  READ_SUMMARY,
  ROLLING_OVER,
  type EntityApi,
  type EntityMessage,
  type EntityType,
  type OperationInput,
  type ResultOf,
} from '../../core/entities/entity-type.js';
import { fromNamedError, toNamedError } from '../../core/entities/named-error.js';
import { isStamped, type UpdateOptions } from '../../core/entities/recovery.js';
import { SUMMARY_MEMO, type StoredSummary } from '../../core/entities/summary.js';
import { messageOf } from '../../util/errors.js';
import type { Backend } from '../backend.js';
import { logWarning } from '../logging/log.js';
import { entityFinder } from './entity-finder.js';
import { entityId } from './entity-id.js';
import { limitUpdates, retryWhileBusy } from './entity-traffic.js';
import { describeEntity, queryEntity, startOptions } from './entity-workflow.js';
import { DELETED_BY_TENUTO, type IsWanted, locate } from './restore.js';
import { refreshSnapshot } from './save-snapshot.js';
import { snapshotsOf } from './snapshot-store.js';
import { unlessStoreIsDown } from './store-watch.js';

interface CallOptions {
  /** Waits out an outage of the blob store that holds the entity up, where other calls fail. */
  outlastsStore?: boolean;
}

/** Each method first restores an entity whose workflow has ended, which may need a worker or the blob store. */
export interface EntityClient<Api extends EntityApi> {
  /** Runs an operation and gives its result. Makes the entity if there is none. */
  call<Name extends keyof Api['operations'] & string>(
    name: Name,
    input: OperationInput<Api['operations'][Name]>,
    options?: CallOptions,
  ): Promise<ResultOf<Api['operations'][Name]>>;
  /** Records an operation, which runs when a worker next serves the entity. Makes the entity if there is none. */
  send<Name extends keyof Api['operations'] & string>(
    name: Name,
    input: OperationInput<Api['operations'][Name]>,
  ): Promise<void>;
  /** `undefined`, and no need of a worker, when there is no such entity. */
  read<Name extends keyof Api['reads'] & string>(
    name: Name,
    input: OperationInput<Api['reads'][Name]>,
  ): Promise<ResultOf<Api['reads'][Name]> | undefined>;
  /** Needs no worker while it fits the memo, and so does not show what was sent and not yet run. */
  summary(): Promise<Api['summary'] | undefined>;
  exists(): Promise<boolean>;
  /** Ends the entity for good. Nothing else does. */
  delete(): Promise<void>;
  /** Gives up what an ended entity that is not wanted held, so that it stays gone once its key is wanted again. */
  discardUnwanted(): Promise<void>;
}

/** The update was not applied: the run was about to roll over, or was ended while the update waited its turn. */
const NOT_APPLIED = [ROLLING_OVER, 'AcceptedUpdateCompletedWorkflow'];

const wasNotApplied = (error: unknown): boolean =>
  error instanceof WorkflowUpdateFailedError && NOT_APPLIED.includes(toNamedError(error).name);

export function entityClient<Api extends EntityApi>(
  backend: Backend,
  type: EntityType<Api>,
  key?: string,
  isWanted?: IsWanted,
): EntityClient<Api> {
  let found: EntityWorkflow | undefined;
  async function workflow(): Promise<EntityWorkflow> {
    found ??= new EntityWorkflow(backend, type, key, await entityId(backend, type, key), isWanted);
    return found;
  }
  return {
    call: async (name, input, options) => (await workflow()).call([name, input], options) as Promise<never>,
    send: async (name, input) => (await workflow()).send([name, input]),
    read: async (name, input) => (await workflow()).read([name, input]) as Promise<never>,
    summary: async () => (await workflow()).summary(),
    exists: async () => (await (await workflow()).find()) !== undefined,
    delete: async () => (await workflow()).delete(),
    discardUnwanted: async () => (await workflow()).discardUnwanted(),
  };
}

type FreshStart = ReturnType<typeof startOptions> & { workflowIdReusePolicy: 'ALLOW_DUPLICATE' | 'REJECT_DUPLICATE' };

class EntityWorkflow {
  constructor(
    private readonly backend: Backend,
    private readonly type: EntityType<EntityApi>,
    private readonly key: string | undefined,
    private readonly id: string,
    private readonly isWanted: IsWanted | undefined,
  ) {}

  async call(message: EntityMessage, { outlastsStore }: CallOptions = {}): Promise<unknown> {
    const { backend, id } = this;
    const update = (signal?: AbortSignal) =>
      limitUpdates(backend, id, () => backend.withSystemWorker(() => this.update(message, signal)));
    const answer = await (outlastsStore ? update() : unlessStoreIsDown(backend, id, update));
    if (!isStamped(answer)) return answer;
    await this.confirmSnapshot(answer['tenuto:stamp']);
    return answer.result;
  }

  async send(message: EntityMessage): Promise<void> {
    const { workflow } = this.backend.temporal;
    const plain = () => workflow.getHandle(this.id).signal(ENTITY_SIGNAL, ...message);
    const withStart = (start: FreshStart) =>
      workflow.signalWithStart(this.type.workflowType, { ...start, signal: ENTITY_SIGNAL, signalArgs: message });
    await retryWhileBusy(() => this.deliver<unknown>(plain, withStart), 'refused');
  }

  async read(message: EntityMessage): Promise<unknown> {
    return (await this.find()) && queryEntity(this.backend, this.id, ...message);
  }

  async summary(): Promise<unknown> {
    const stored = (await this.find())?.memo?.[SUMMARY_MEMO] as StoredSummary | undefined;
    return stored?.tooLarge ? queryEntity(this.backend, this.id, READ_SUMMARY) : stored?.value;
  }

  /** The running workflow. An entity with no key is one of a kind, and is read on the path of every run. */
  async find(): Promise<WorkflowExecutionDescription | undefined> {
    return this.key === undefined ? entityFinder(this.backend, this.id).find() : (await this.locate()).running;
  }

  /** The look that finds it ended for this reason also marks its snapshots as deleted. */
  async delete(): Promise<void> {
    const handle = this.backend.temporal.workflow.getHandle(this.id);
    while ((await this.locate()).running) {
      await retryWhileBusy(() => handle.terminate(DELETED_BY_TENUTO)).catch((error: unknown) => {
        if (!(error instanceof WorkflowNotFoundError)) throw error;
      });
    }
  }

  async discardUnwanted(): Promise<void> {
    const { backend, id } = this;
    // First, so that the mark cannot outrank the snapshot of an entity that another process makes meanwhile.
    const newest = await snapshotsOf(backend).newest(id);
    const { running, isOnServer } = await this.locate();
    if (running) return;
    if (newest && !newest.isDeleted) await snapshotsOf(backend).markDeleted(id, new Date(newest.stamp / 1000));
    if (!isOnServer) return;
    // Only the latest run's history is ever restored.
    const start = {
      ...startOptions(id, { version: 1, key: this.key }),
      workflowIdConflictPolicy: 'USE_EXISTING',
    } as const;
    await retryWhileBusy(() => backend.temporal.workflow.start(this.type.workflowType, start));
  }

  private async locate() {
    return locate(this.backend, this.id, await describeEntity(this.backend, this.id), this.isWanted);
  }

  /** An entity is started empty only once it is certain that there is nothing to restore. */
  private async deliver<T>(plain: () => Promise<T>, withStart: (start: FreshStart) => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await plain();
      } catch (error) {
        if (!(error instanceof WorkflowNotFoundError)) throw error;
      }
      const { running, isOnServer } = await this.locate();
      if (this.key === undefined) entityFinder(this.backend, this.id).noteExists();
      if (running) continue;
      const start = startOptions(this.id, { version: 1, key: this.key });
      try {
        return await withStart({
          ...start,
          workflowIdReusePolicy: isOnServer ? 'ALLOW_DUPLICATE' : 'REJECT_DUPLICATE',
        });
      } catch (error) {
        if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      }
    }
  }

  private updateOnce(message: EntityMessage): Promise<unknown> {
    const { workflow } = this.backend.temporal;
    const args: [...EntityMessage, UpdateOptions] = [...message, { wantsStamp: true }];
    const options = { args, updateId: randomUUID() };
    const plain = () => workflow.getHandle(this.id).executeUpdate(ENTITY_UPDATE, options);
    const withStart = (start: FreshStart) =>
      workflow.executeUpdateWithStart(ENTITY_UPDATE, {
        ...options,
        startWorkflowOperation: new WithStartWorkflowOperation(this.type.workflowType, {
          ...start,
          workflowIdConflictPolicy: 'USE_EXISTING',
        }),
      });
    return retryWhileBusy(() => this.deliver(plain, withStart));
  }

  private async update(message: EntityMessage, signal?: AbortSignal): Promise<unknown> {
    const once = () => this.updateOnce(message);
    try {
      return await pRetry(() => (signal ? this.backend.temporal.withAbortSignal(signal, once) : once()), {
        signal,
        retries: Infinity,
        minTimeout: 20,
        factor: 1,
        shouldRetry: ({ error }) => wasNotApplied(error),
      });
    } catch (error) {
      throw error instanceof WorkflowUpdateFailedError ? fromNamedError(toNamedError(error)) : error;
    }
  }

  /** The worker has written the snapshot by now, unless the store was slow or down. The change stands either way. */
  private async confirmSnapshot(stamp: number): Promise<void> {
    try {
      const newest = await snapshotsOf(this.backend).newest(this.id);
      if (!newest || newest.stamp < stamp) await refreshSnapshot(this.backend, this.id);
    } catch (error) {
      logWarning(
        `The change to ${this.id} is made, but has no snapshot yet, so only that workflow's history holds it. ` +
          messageOf(error),
      );
    }
  }
}
