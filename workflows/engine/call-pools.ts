/*
 * A large map says at once how many runs it has. Other calls come one by one, so they are counted: once a task has had
 * over 100 calls while the flow has over 100 under way, its calls share a queue, and are batched as a map's items are.
 * That lasts until all calls have ended, so the small waves of a pipeline are batched too.
 */
import type { Target } from '../../src/core/definitions/definition.js';
import { MAX_UNBATCHED } from '../../src/core/runs/batch-size.js';
import type { Prepared } from '../../src/core/runs/protocol.js';
import { ReadyQueue, routeOf, type TaskItem } from './ready-queue.js';

interface TaskPools {
  /** How many calls the task has had, apart from those of large maps. */
  size: number;
  isPooling: boolean;
  /** By `poolKeyOf`. */
  queues: Map<string, ReadyQueue>;
  /** Spares working out a key for each call. */
  latest?: { target: Target; key: string | undefined };
}

/** What all runs of a batch must have in common. Whatever else differs travels with each, as a `TaskCall`. */
function poolKeyOf(target: Target, prepared: Prepared): string | undefined {
  const { taskQueue, local, batchSize, hasRunName } = routeOf(target, prepared);
  if (batchSize === 1) return undefined;
  return JSON.stringify([taskQueue, local, batchSize, hasRunName, target.variant, target.guards]);
}

/** The size of what a call adds to a batch, besides its runs' own arguments. */
function bytesOfCall({ group, shared }: TaskItem): number {
  const { target, tags } = group;
  return shared.bytes + (target.data || tags.length > 0 ? JSON.stringify([target.data, tags]).length : 0);
}

export class CallPools {
  private readonly tasks = new Map<string, TaskPools>();
  private previous: TaskItem | undefined;
  private open = 0;

  /** Counts the calls that have become ready together, before any of them asks for its queue. */
  count(items: TaskItem[]): void {
    if (this.open === 0 && items.length <= MAX_UNBATCHED) this.tasks.clear();
    this.open += items.length;
    for (const { future, group } of items) if (group.size <= MAX_UNBATCHED) this.poolsOf(future.name).size++;
  }

  onEnd(): void {
    this.open--;
  }

  /** `undefined` for a call that is to have a queue of its own. */
  queueFor(item: TaskItem, prepared: Prepared): ReadyQueue | undefined {
    const { future, group } = item;
    const { previous } = this;
    this.previous = item;
    if (!prepared.poolsCalls || group.size > MAX_UNBATCHED) return undefined;
    const pools = this.poolsOf(future.name);
    pools.isPooling ||= pools.size > MAX_UNBATCHED && this.open > MAX_UNBATCHED;
    if (!pools.isPooling) return undefined;
    const { target } = group;
    if (pools.latest?.target !== target) pools.latest = { target, key: poolKeyOf(target, prepared) };
    const { key } = pools.latest;
    if (key === undefined) return undefined;

    let queue = pools.queues.get(key);
    // One at a time, tasks run in the order of the calls, so a batch must not pass over a call of another task.
    const isNextInOrder = previous?.queue === queue && previous?.future.number === future.number - 1;
    if (!queue || (prepared.runner?.maxWorkers === 1 && !isNextInOrder)) {
      queue = new ReadyQueue(item, prepared, pools);
      pools.queues.set(key, queue);
    }
    if (previous?.group !== group) item.bytes += bytesOfCall(item);
    return queue;
  }

  private poolsOf(taskName: string): TaskPools {
    if (!this.tasks.has(taskName)) this.tasks.set(taskName, { size: 0, isPooling: false, queues: new Map() });
    return this.tasks.get(taskName)!;
  }
}
