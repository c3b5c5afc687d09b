import type { SortedSet } from '../../../util/sorted-set.js';
import { flowSession, type SessionId } from '../protocol.js';
import type { LimitKey } from '../types.js';
import { addSlots, type Limit, type TicketRecord } from './records.js';
import { nestedWaiters, sortedWaiters, WaiterGroups } from './wait-queue.js';

/** The flow run whose own global slots let a request for a global limit pass others. */
export const ownFlowOf = ({ flowRunId, keys }: TicketRecord): SessionId | undefined =>
  flowRunId !== undefined && keys[0]?.startsWith('global:') ? flowSession(flowRunId) : undefined;

/** Waiters that want the same slots on the same limits. If the first finds no room, so would the rest. */
export interface LimitQueue {
  name: string;
  /** The limits that are in force. */
  keys: LimitKey[];
  occupy: number;
  waiters: SortedSet<TicketRecord>;
  nested: WaiterGroups;
  byFlow: WaiterGroups;
}

/** The index of the shared limiter's tickets. */
export class LimitQueues {
  readonly queues = new Map<string, LimitQueue>();
  readonly held = new Map<LimitKey, number>();
  /** The slots that waiters want, and the number of those waiters. */
  readonly wanted = new Map<LimitKey, number>();
  readonly waiterCounts = new Map<LimitKey, number>();
  private readonly queueByWaiter = new Map<TicketRecord, LimitQueue>();

  constructor(private readonly limitOf: (key: LimitKey) => Limit | undefined) {}

  queueOf(waiter: TicketRecord): LimitQueue {
    return this.queueByWaiter.get(waiter)!;
  }

  activeKeys({ keys }: TicketRecord): LimitKey[] {
    return keys.filter((key) => this.limitOf(key)?.active);
  }

  addHolder({ keys, occupy }: TicketRecord): void {
    addSlots(this.held, keys, occupy);
  }

  removeHolder({ keys, occupy }: TicketRecord): void {
    addSlots(this.held, keys, -occupy);
  }

  addWaiter(ticket: TicketRecord): void {
    const queue = this.openQueue(ticket);
    for (const waiters of [queue.waiters, queue.nested, queue.byFlow]) waiters.add(ticket);
    this.queueByWaiter.set(ticket, queue);
    addSlots(this.wanted, ticket.keys, ticket.occupy);
    addSlots(this.waiterCounts, ticket.keys, 1);
  }

  removeWaiter(ticket: TicketRecord): void {
    const queue = this.queueOf(ticket);
    for (const waiters of [queue.waiters, queue.nested, queue.byFlow]) waiters.delete(ticket);
    if (queue.waiters.size === 0) this.queues.delete(queue.name);
    this.queueByWaiter.delete(ticket);
    addSlots(this.wanted, ticket.keys, -ticket.occupy);
    addSlots(this.waiterCounts, ticket.keys, -1);
  }

  /** For when a limit has been made, deleted, enabled or disabled. */
  regroup(key: LimitKey): void {
    if (!this.waiterCounts.get(key)) return;
    for (const waiter of [...this.queueByWaiter.keys()].filter(({ keys }) => keys.includes(key))) {
      this.removeWaiter(waiter);
      this.addWaiter(waiter);
    }
  }

  private openQueue(ticket: TicketRecord): LimitQueue {
    const { id, occupy, spend, strict, unlessFull } = ticket;
    const keys = this.activeKeys(ticket);
    // These may be refused wherever they stand. There are never more of them than their limit has slots.
    const standsAlone = Boolean(unlessFull?.length) || (strict && ticket.keys.some((key) => !this.limitOf(key)));
    const name = JSON.stringify(standsAlone ? id : [occupy, Boolean(spend), keys]);
    if (!this.queues.has(name)) {
      const byFlow = new WaiterGroups((waiter) => [ownFlowOf(waiter) ?? []].flat());
      this.queues.set(name, { name, keys, occupy, waiters: sortedWaiters(), nested: nestedWaiters(), byFlow });
    }
    return this.queues.get(name)!;
  }
}
