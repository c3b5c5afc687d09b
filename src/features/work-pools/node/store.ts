import type { Backend } from '../../../platform/backend.js';
import { setLimit } from '../../limits/node/limiter.js';
import { registryClient } from '../../../platform/entities/registry.js';
import { NotFoundError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { DEFAULT_QUEUE, queueLimitName, type WorkPool, type WorkQueue } from '../work-pool.js';

export const poolRegistry = (backend: Backend) => registryClient<{ version: 1; pool: WorkPool }>(backend, 'work-pools');

export const findPool = async (backend: Backend, name: string): Promise<WorkPool | undefined> =>
  (await poolRegistry(backend).get(name))?.value.pool;

export async function readPool(backend: Backend, name: string): Promise<WorkPool> {
  const pool = await findPool(backend, name);
  if (pool) return pool;
  const hint = didYouMean(
    name,
    (await poolRegistry(backend).list()).map(({ key }) => key),
  );
  throw new NotFoundError(`There is no work pool "${name}".${hint} \`tenuto work-pool create\` makes one.`);
}

export function queueOf(pool: WorkPool, name: string): WorkQueue {
  const queue = pool.queues.find((candidate) => candidate.name === name);
  if (queue) return queue;
  const names = pool.queues.map((candidate) => candidate.name).join(', ');
  throw new NotFoundError(`The work pool "${pool.name}" has no queue "${name}". Its queues are: ${names}.`);
}

/** A new queue comes last. */
export function newQueue(name: string, others: WorkQueue[]): WorkQueue {
  const priority = Math.max(0, ...others.map((queue) => queue.priority)) + 1;
  return { name, priority, concurrencyLimit: null, paused: false };
}

export function newPool(name: string): WorkPool {
  const queues = [newQueue(DEFAULT_QUEUE, [])];
  return { name, description: '', concurrencyLimit: null, paused: false, jobVariables: {}, queues };
}

/** A pause is a limit of zero: runs that are under way go on, and the others wait. */
const limitOf = (owner: WorkPool | WorkQueue | undefined): number | null =>
  owner?.paused ? 0 : (owner?.concurrencyLimit ?? null);

/** Makes the limiter agree with the pool as it is now stored. `before` names queues that may have gone. */
export async function syncLimits(backend: Backend, name: string, before?: WorkPool): Promise<void> {
  const pool = await findPool(backend, name);
  await setLimit(backend, { kind: 'work-pool', name }, limitOf(pool));
  for (const queueName of new Set([...(before?.queues ?? []), ...(pool?.queues ?? [])].map((queue) => queue.name))) {
    const queue = pool?.queues.find((candidate) => candidate.name === queueName);
    await setLimit(backend, { kind: 'work-queue', name: queueLimitName(name, queueName) }, limitOf(queue));
  }
}

export async function changePool(
  backend: Backend,
  name: string,
  change: (old: WorkPool | undefined) => WorkPool | Promise<WorkPool>,
): Promise<WorkPool> {
  let before: WorkPool | undefined;
  const { value } = await poolRegistry(backend).update(name, async (old) => {
    before = old?.pool;
    const pool = await change(before);
    return { version: 1, pool: { ...pool, queues: pool.queues.toSorted((a, b) => a.priority - b.priority) } };
  });
  await syncLimits(backend, name, before);
  return value.pool;
}

/** A deployment may name a queue that nobody has made. */
export async function ensureQueue(backend: Backend, poolName: string, name: string): Promise<void> {
  const hasQueue = (pool: WorkPool): boolean => pool.queues.some((queue) => queue.name === name);
  if (hasQueue(await readPool(backend, poolName))) return;
  await changePool(backend, poolName, async (old) => {
    const pool = old ?? (await readPool(backend, poolName));
    return hasQueue(pool) ? pool : { ...pool, queues: [...pool.queues, newQueue(name, pool.queues)] };
  });
}
