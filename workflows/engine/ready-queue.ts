import { getOwn } from '../../src/core/collections/kinds.js';
import type { Target } from '../../src/core/definitions/definition.js';
import { MAX_UNBATCHED } from '../../src/core/runs/batch-size.js';
import type { Prepared, TaskProgress, TaskRoute } from '../../src/core/runs/protocol.js';
import type { LiveCall } from './flow-scope.js';

const MAX_BATCH_BYTES = 1024 * 1024;
/** How many items go alone at first, before anything is known of their duration. */
const FIRST_PROBES = 4;
/** A map is cut into at least this many batches, so that several workers can share it. */
const MIN_BATCHES = 4;
/** Fewer runs than this gain too little from joining the limiter's wait queue together. */
const MIN_ENQUEUED_TOGETHER = 5;

/** A task run on its way through the dispatcher. */
export interface TaskItem extends LiveCall {
  queue: ReadyQueue;
  progress?: TaskProgress | undefined;
  /** Set when its worker was lost. It then runs alone, to find out whether it was the cause. */
  isSuspect?: boolean;
  /** How often this attempt has lost its worker in a batch that the server does not retry. */
  losses?: number | undefined;
  /** How many attempts it had made before the one that got stuck past its timeout. */
  overdueAfter?: number;
  /** Set once its outcome is in the journal. */
  isDone?: boolean;
  /** Stops what it is doing or waiting for now. Returns true if its outcome will still come. */
  interrupt?: (() => boolean | void) | undefined;
  cancelReason?: string;
}

export function routeOf({ definition, data }: Target, { routes }: Prepared): TaskRoute {
  const { taskRunName, ...changed } = data ?? {};
  const route: TaskRoute = { ...(getOwn(routes, definition.name) as TaskRoute), ...changed };
  if (taskRunName) route.hasRunName = true;
  if (changed.concurrency ?? changed.rateLimit) route.declaresLimits = true;
  return route;
}

/** The runs that are ready for an attempt: those of one call or map, or of a pool of calls. */
export class ReadyQueue {
  /** Its place among the queues. */
  order: number;
  /** Whether its runs come from many calls. They then have only the pool's key in common. */
  readonly isPool: boolean;
  readonly target: Target;
  readonly route: TaskRoute;
  /** Whether its runs go out as local activities. */
  readonly isLocal: boolean;
  /** Unknown until the first items have come back. */
  batchSize: number | undefined;
  inFlight = 0;
  /** How many items may be in flight while the batch size is unknown. */
  probes = FIRST_PROBES;
  /** Whether it is in the dispatcher's list of queues with ready items. */
  isListed = false;
  /** Whether its first runs may join the limiter's wait queue together, if they have a limit. */
  private mayEnqueue: boolean;
  private items: TaskItem[] = [];
  private head = 0;
  private readonly whole: { readonly size: number };
  private readonly isSizeFixed: boolean;

  /** A `pool` says how many calls it has had so far. */
  constructor({ future, group }: LiveCall, prepared: Prepared, pool?: { readonly size: number }) {
    const { runner } = prepared;
    this.target = group.target;
    this.order = group.mapStart ?? future.number;
    this.isPool = pool !== undefined;
    this.whole = pool ?? group;
    this.route = routeOf(group.target, prepared);
    const isSmall = this.whole.size <= MAX_UNBATCHED;
    this.batchSize = this.route.batchSize ?? (isSmall ? 1 : undefined);
    this.isSizeFixed = this.batchSize !== undefined;
    const { tags = [], local, taskQueue, declaresLimits = false } = this.route;
    // A local activity holds its workflow task, so nothing could get past a slow run of its batch.
    const mayReturnEarly = prepared.poolsCalls === true && this.batchSize !== 1 && this.whole.size > 1;
    this.isLocal = local === true && !mayReturnEarly;
    // Another queue's tasks may be unknown to this worker, and a runner's bound would leave granted slots unused.
    const isUnbound = !local && !taskQueue && !runner?.taskQueue && runner?.maxWorkers === undefined;
    this.mayEnqueue = isUnbound && isSmall && (declaresLimits || tags.length + group.tags.length > 0);
  }

  get isEmpty(): boolean {
    while (this.items[this.head]?.isDone) this.head++;
    return this.head === this.items.length;
  }

  get isProbing(): boolean {
    return this.batchSize === undefined && this.inFlight >= this.probes;
  }

  resize(batchSize: number): void {
    if (!this.isSizeFixed) this.batchSize = batchSize;
  }

  push(item: TaskItem): void {
    if (this.isEmpty) {
      this.items = [];
      this.head = 0;
    }
    this.items.push(item);
  }

  /** Puts items that were given back ahead of the rest, to keep the order of the map. */
  pushFront(items: TaskItem[]): void {
    this.items = items.concat(this.items.slice(this.head));
    this.head = 0;
  }

  /** The runs that are to join the limiter's wait queue together. None after the first call. */
  takeToEnqueue(): TaskItem[] {
    const isWanted = this.mayEnqueue && this.items.every(({ progress }) => !progress);
    this.mayEnqueue = false;
    const items = isWanted ? this.items.filter(({ isDone }) => !isDone) : [];
    // Under a declared limit even one does, so that calls arrive in the order in which they were made.
    if (items.length < (this.route.declaresLimits ? 1 : MIN_ENQUEUED_TOGETHER)) return [];
    this.head = this.items.length;
    return items;
  }

  /** A pool takes the place of its next run, so that its later calls do not get ahead of other tasks' earlier ones. */
  updateOrder(): void {
    if (this.isPool && !this.isEmpty) this.order = this.items[this.head]!.future.number;
  }

  takeBatch(mostItems = Infinity): TaskItem[] {
    const fairShare = this.isSizeFixed ? Infinity : Math.ceil(this.whole.size / MIN_BATCHES);
    const size = Math.min(this.batchSize ?? 1, fairShare, mostItems);
    const batch: TaskItem[] = [];
    for (let bytes = 0; batch.length < size && bytes < MAX_BATCH_BYTES && !this.isEmpty;) {
      const item = this.items[this.head]!;
      this.head++;
      batch.push(item);
      bytes += item.bytes;
    }
    // Items that have gone out are let go of, so that each can be collected when it ends.
    if (this.head * 2 >= this.items.length) this.pushFront([]);
    return batch;
  }
}
