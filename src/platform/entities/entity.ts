import { randomUUID } from 'node:crypto';
import {
  WithStartWorkflowOperation,
  WorkflowNotFoundError,
  WorkflowUpdateFailedError,
  type WorkflowExecutionDescription,
} from '@temporalio/client';
import pRetry from 'p-retry';
import {
  ENTITY_QUERY,
  ENTITY_SIGNAL,
  ENTITY_UPDATE,
  READ_SUMMARY,
  ROLLING_OVER,
  SYSTEM_TASK_QUEUE,
  type EntityApi,
  type EntityMessage,
  type EntityStart,
  type EntityType,
  type OperationInput,
  type ReadAnswer,
  type ResultOf,
} from '../../core/entities/entity-type.js';
import { fromNamedError, toNamedError } from '../../core/entities/named-error.js';
import { SUMMARY_MEMO, type StoredSummary } from '../../core/entities/summary.js';
import type { Backend } from '../backend.js';
import { entityId } from './entity-id.js';
import { limitUpdates, retryWhileBusy } from './entity-traffic.js';

export interface EntityClient<Api extends EntityApi> {
  /** Runs an operation and gives its result. Makes the entity if there is none. */
  call<Name extends keyof Api['operations'] & string>(
    name: Name,
    input: OperationInput<Api['operations'][Name]>,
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
}

const isRollingOver = (error: unknown): boolean =>
  error instanceof WorkflowUpdateFailedError && toNamedError(error).name === ROLLING_OVER;

export function entityClient<Api extends EntityApi>(
  backend: Backend,
  type: EntityType<Api>,
  key?: string,
): EntityClient<Api> {
  let found: EntityClient<Api> | undefined;
  async function client(): Promise<EntityClient<Api>> {
    found ??= clientOfWorkflow(backend, type, key, await entityId(backend, type, key));
    return found;
  }
  return {
    call: async (name, input) => (await client()).call(name, input),
    send: async (name, input) => (await client()).send(name, input),
    read: async (name, input) => (await client()).read(name, input),
    summary: async () => (await client()).summary(),
    exists: async () => (await client()).exists(),
  };
}

function clientOfWorkflow<Api extends EntityApi>(
  backend: Backend,
  type: EntityType<Api>,
  key: string | undefined,
  workflowId: string,
): EntityClient<Api> {
  const { workflow } = backend.temporal;
  const start = {
    workflowId,
    taskQueue: SYSTEM_TASK_QUEUE,
    args: [{ version: 1, key } satisfies EntityStart],
    // A worker that dies inside a workflow task holds the entity up for this long.
    workflowTaskTimeout: '5s',
  } as const satisfies Parameters<typeof workflow.start>[1];

  let isRunning = false;

  async function describe(): Promise<WorkflowExecutionDescription | undefined> {
    try {
      const description = await retryWhileBusy(() => workflow.getHandle(workflowId).describe());
      return ['RUNNING', 'CONTINUED_AS_NEW'].includes(description.status.name) ? description : undefined;
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return undefined;
      throw error;
    }
  }

  /** A message with a start costs the server more, so it is sent only until the entity is known to run. */
  async function deliver<T>(plain: () => Promise<T>, withStart: () => Promise<T>): Promise<T> {
    try {
      if (isRunning) return await plain();
    } catch (error) {
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    }
    const result = await withStart();
    isRunning = true;
    return result;
  }

  function updateOnce(args: EntityMessage): Promise<unknown> {
    const options = { args, updateId: randomUUID() };
    const plain = () => workflow.getHandle(workflowId).executeUpdate(ENTITY_UPDATE, options);
    const withStart = () =>
      workflow.executeUpdateWithStart(ENTITY_UPDATE, {
        ...options,
        startWorkflowOperation: new WithStartWorkflowOperation(type.workflowType, {
          ...start,
          workflowIdConflictPolicy: 'USE_EXISTING',
        }),
      });
    return retryWhileBusy(() => deliver(plain, withStart));
  }

  async function update(args: EntityMessage): Promise<unknown> {
    try {
      return await pRetry(() => updateOnce(args), {
        retries: Infinity,
        minTimeout: 20,
        factor: 1,
        shouldRetry: ({ error }) => isRollingOver(error),
      });
    } catch (error) {
      throw error instanceof WorkflowUpdateFailedError ? fromNamedError(toNamedError(error)) : error;
    }
  }

  async function query(name: string, input: unknown): Promise<never> {
    const ask = () => workflow.getHandle(workflowId).query<ReadAnswer, EntityMessage>(ENTITY_QUERY, name, input);
    const answer = await backend.withSystemWorker(() => retryWhileBusy(ask));
    if ('error' in answer) throw fromNamedError(answer.error);
    return answer.value as never;
  }

  return {
    call: (name, input) =>
      limitUpdates(backend, workflowId, () => backend.withSystemWorker(() => update([name, input]))) as Promise<never>,
    async send(name, input) {
      const signal = { signal: ENTITY_SIGNAL, signalArgs: [name, input] };
      const plain = () => workflow.getHandle(workflowId).signal(ENTITY_SIGNAL, name, input);
      const withStart = () => workflow.signalWithStart(type.workflowType, { ...start, ...signal });
      await retryWhileBusy(() => deliver<unknown>(plain, withStart), 'refused');
    },
    read: async (name, input) => ((await describe()) ? query(name, input) : undefined),
    async summary() {
      const stored = (await describe())?.memo?.[SUMMARY_MEMO] as StoredSummary | undefined;
      return stored?.tooLarge ? query(READ_SUMMARY, null) : stored?.value;
    },
    exists: async () => (await describe()) !== undefined,
  };
}
