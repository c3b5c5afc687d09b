import { segment } from '../util/validation/checks.js';
import { listRecords } from '../features/deployments/node/store.js';
import { deploymentId } from '../features/deployments/spec.js';
import { UsageError } from '../util/errors.js';
import { readPoolSettings, readQueueSettings } from '../features/work-pools/read-settings.js';
import {
  changePool,
  newPool,
  newQueue,
  poolRegistry,
  queueOf,
  readPool,
  syncLimits,
} from '../features/work-pools/node/store.js';
import {
  DEFAULT_QUEUE,
  type WorkPool,
  type WorkPoolSettings,
  type WorkQueue,
  type WorkQueueSettings,
} from '../features/work-pools/work-pool.js';
import type { Backend } from '../platform/backend.js';

export interface WorkPoolsClient {
  /**
   * Makes a pool with the queue `default`. Throws a `UsageError` if it exists, unless `overwrite` is set. With
   * `overwrite`, an existing pool gets these settings and keeps its queues and its pause.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.workPools.create('batch', { concurrencyLimit: 10 });
   * ```
   */
  create(
    name: string,
    settings?: WorkPoolSettings & {
      /** Replaces the settings of a pool that exists; those left out go back to their defaults. Default false. */
      overwrite?: boolean;
    },
  ): Promise<WorkPool>;
  /** Every pool, with its queues. */
  list(): Promise<WorkPool[]>;
  /** One pool with its queues. Throws if there is none of that name. */
  inspect(name: string): Promise<WorkPool>;
  /** Changes only the given settings. A new limit applies to waiting runs at once. */
  update(name: string, settings: WorkPoolSettings): Promise<WorkPool>;
  /** Runs that are under way go on. The others wait. */
  pause(name: string): Promise<WorkPool>;
  /** Lets the runs that a pause held back begin. */
  resume(name: string): Promise<WorkPool>;
  /** Refused while a deployment uses the pool. */
  delete(name: string): Promise<void>;
  /** Adds a queue. Throws a `UsageError` if the pool has one of that name. */
  createQueue(pool: string, name: string, settings?: WorkQueueSettings): Promise<WorkQueue>;
  /** Changes only the given settings. A new priority applies to runs made after it. */
  updateQueue(pool: string, name: string, settings: WorkQueueSettings): Promise<WorkQueue>;
  /** Refused for `default`, and while a deployment uses the queue. */
  deleteQueue(pool: string, name: string): Promise<void>;
}

export function createWorkPoolsClient(backend: Backend): WorkPoolsClient {
  const changeExisting = (name: string, change: (pool: WorkPool) => Partial<WorkPool>): Promise<WorkPool> =>
    changePool(backend, name, async (old) => {
      const pool = old ?? (await readPool(backend, name));
      return { ...pool, ...change(pool) };
    });

  async function refuseIfUsed(pool: string, queue?: string): Promise<void> {
    const users = (await listRecords(backend))
      .filter(({ spec }) => spec.workPoolName === pool && (queue === undefined || spec.workQueueName === queue))
      .map(({ spec }) => deploymentId(spec));
    if (users.length === 0) return;
    throw new UsageError(`"${queue ?? pool}" is used by ${users.join(', ')}. Move or delete those deployments first.`);
  }

  const client: WorkPoolsClient = {
    async create(name, { overwrite = false, ...input } = {}) {
      const settings = readPoolSettings(input);
      return changePool(backend, segment(name), (old) => {
        if (old && !overwrite) throw new UsageError(`The work pool "${name}" exists. Update it, or pass overwrite.`);
        return { ...newPool(name), ...(old && { queues: old.queues, paused: old.paused }), ...settings };
      });
    },
    list: async () => (await poolRegistry(backend).list()).map(({ value }) => value.pool),
    inspect: (name) => readPool(backend, name),
    update: (name, settings) => changeExisting(name, () => readPoolSettings(settings)),
    pause: (name) => client.update(name, { paused: true }),
    resume: (name) => client.update(name, { paused: false }),
    async delete(name) {
      const pool = await readPool(backend, name);
      await refuseIfUsed(name);
      await poolRegistry(backend).delete(name);
      await syncLimits(backend, name, pool);
    },
    async createQueue(poolName, name, settings = {}) {
      const pool = await changeExisting(poolName, ({ queues }) => {
        if (queues.some((queue) => queue.name === name)) {
          throw new UsageError(`The work pool "${poolName}" already has a queue "${name}". Update it instead.`);
        }
        return { queues: [...queues, { ...newQueue(segment(name), queues), ...readQueueSettings(settings) }] };
      });
      return queueOf(pool, name);
    },
    async updateQueue(poolName, name, settings) {
      const pool = await changeExisting(poolName, (old) => {
        const changed = { ...queueOf(old, name), ...readQueueSettings(settings) };
        return { queues: old.queues.map((queue) => (queue.name === name ? changed : queue)) };
      });
      return queueOf(pool, name);
    },
    async deleteQueue(poolName, name) {
      if (name === DEFAULT_QUEUE) throw new UsageError('Every pool needs its default queue. Pause it instead.');
      await refuseIfUsed(poolName, name);
      await changeExisting(poolName, (old) => ({
        queues: old.queues.toSpliced(old.queues.indexOf(queueOf(old, name)), 1),
      }));
    },
  };
  return client;
}
