import { SortedSet } from '../../../util/sorted-set.js';
import { Deadlines } from './deadlines.js';
import type { KeyRecord, TicketRecord } from './records.js';
import { nestedWaiters, sortedWaiters, type WaiterGroups } from './wait-queue.js';

/** One key of a declared limit. */
export interface KeyQueue extends KeyRecord {
  holders: Set<TicketRecord>;
  waiters: SortedSet<TicketRecord>;
  nested: WaiterGroups;
}

/** The index of a declared limit's tickets. */
export class KeyQueues {
  readonly queues = new Map<string, KeyQueue>();
  /** Keys that have not been looked at since they changed. */
  readonly changed = new Set<KeyQueue>();
  /** Keys that have a waiter and room for it, but for the total. */
  readonly ready = new SortedSet<KeyQueue>((a, b) => a.turn - b.turn);
  /** When the passing of time changes a key of a rate limit. */
  readonly wakes = new Deadlines<KeyQueue>();
  readonly nested = nestedWaiters();
  /** Over all keys. */
  startCount = 0;
  private lastTurn = 0;

  constructor(records: KeyRecord[] = []) {
    for (const record of records) {
      this.create(record);
      this.startCount += record.starts.length;
      this.lastTurn = Math.max(this.lastTurn, record.turn);
    }
  }

  save(): KeyRecord[] {
    return Array.from(this.queues.values(), ({ key, turn, starts }) => ({ key, turn, starts }));
  }

  /** Makes the key on its first use. */
  queueOf({ key }: TicketRecord): KeyQueue {
    return this.queues.get(key!) ?? this.create({ key: key!, turn: this.nextTurn(), starts: [] });
  }

  /** Sends a key behind all others. */
  endTurn(queue: KeyQueue): void {
    this.ready.delete(queue);
    queue.turn = this.nextTurn();
    this.changed.add(queue);
  }

  addStart({ starts }: KeyQueue, at: number): void {
    starts.push(at);
    this.startCount++;
  }

  dropStarts({ starts }: KeyQueue, count: number): void {
    starts.splice(0, count);
    this.startCount -= count;
  }

  addHolder(ticket: TicketRecord): void {
    this.change(ticket).holders.add(ticket);
  }

  removeHolder(ticket: TicketRecord): void {
    this.change(ticket).holders.delete(ticket);
  }

  addWaiter(ticket: TicketRecord): void {
    const queue = this.change(ticket);
    for (const waiters of [queue.waiters, queue.nested, this.nested]) waiters.add(ticket);
  }

  removeWaiter(ticket: TicketRecord): void {
    const queue = this.change(ticket);
    for (const waiters of [queue.waiters, queue.nested, this.nested]) waiters.delete(ticket);
  }

  private change(ticket: TicketRecord): KeyQueue {
    const queue = this.queueOf(ticket);
    this.changed.add(queue);
    return queue;
  }

  private nextTurn(): number {
    this.lastTurn++;
    return this.lastTurn;
  }

  private create(record: KeyRecord): KeyQueue {
    const queue = { ...record, holders: new Set<TicketRecord>(), waiters: sortedWaiters(), nested: nestedWaiters() };
    this.queues.set(record.key, queue);
    this.changed.add(queue);
    return queue;
  }
}
