import type { SlotUpdates, SlotDecision } from '../../src/features/limits/protocol.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import type { Engine } from '../engine/engine.js';
import type { ReadyQueue, TaskItem } from '../engine/ready-queue.js';
import type { Channel } from './channel.js';
import type { TaskParking } from '../engine/task-dispatcher.js';

/** An update can arrive before the report of the attempt that parked its ticket, by at most this long. */
const EARLY_MS = 2000;
const VERIFIED_AT_ONCE = 20;

interface Parked {
  item: TaskItem;
  slot: ParkedSlot;
  isAwake: boolean;
}

/** At most as many as a batch runs at once. */
const GROUP = { least: 8, most: 240 };

/**
 * Waking a large map's items one slot at a time would cost an activity each. So the next waiters are sent with a run
 * that was granted a slot, and take that slot over within the batch. One such group is in flight at a time, since a
 * second would hold no slot and return at once. Groups shrink when few of their runs get served.
 */
class WakeAhead {
  private group: TaskItem[] = [];
  private readonly out = new Set<TaskItem>();

  /** How many may be woken ahead now. */
  room(): number {
    for (const item of this.out) if (!item.isDone) return 0;
    if (this.group.length === 0) return GROUP.most;
    const served = this.group.filter((item) => item.isDone).length;
    return Math.min(Math.max(2 * served, GROUP.least), GROUP.most);
  }

  onWoken(items: TaskItem[]): void {
    this.group = items;
    this.out.clear();
    for (const item of items) this.out.add(item);
  }

  onReturn(item: TaskItem): void {
    this.out.delete(item);
  }
}

/** The task runs that keep a place in the limiter's wait queue, from an attempt that had to wait until the next is sent. */
export class ParkedTasks implements TaskParking {
  private readonly parked = new Map<string, Parked>();
  private readonly ahead = new WeakMap<ReadyQueue, WakeAhead>();
  private readonly woken: Parked[] = [];

  constructor(
    private readonly engine: Pick<Engine, 'alarms' | 'wake'>,
    private readonly channel: Pick<Channel, 'abandon' | 'verify'>,
    /** Updates for tickets that are not parked here, or not yet. */
    readonly early: SlotUpdates = {},
  ) {
    for (const [id, decision] of Object.entries(early)) this.keepEarly(id, decision);
  }

  get isEmpty(): boolean {
    return this.parked.size === 0;
  }

  /** The slots of earlier limiters that the parked runs hold. */
  get heldIds(): string[] {
    return [...this.parked.values()].flatMap(({ slot }) => slot.held?.map(({ id }) => id) ?? []);
  }

  /** Returns a function that gives the place up. */
  park(item: TaskItem, slot: ParkedSlot): () => void {
    const entry = { item, slot, isAwake: false };
    this.parked.set(slot.id, entry);
    const decision = this.early[slot.id];
    delete this.early[slot.id];
    if (decision) this.applyDecision(entry, decision);
    // It was woken just before a rollover.
    else if (slot.hasLeft || slot.grantedAt !== undefined) this.wake(entry);
    this.engine.wake();
    return () => this.abandon(slot);
  }

  applyUpdate(id: string, decision: SlotDecision): void {
    const entry = this.parked.get(id);
    if (!entry) return this.keepEarly(id, decision);
    // The run was too slow to use a grant, or the limiter has forgotten it. Its other tickets would be lost too.
    if (decision.type === 'lost') this.leaveWaitQueue();
    else this.applyDecision(entry, decision);
  }

  /** The runs whose turn has come. In a large map, the next waiters go with them. */
  takeWoken(): TaskItem[] {
    if (this.woken.length === 0) return [];
    const granted = this.woken.filter(({ slot }) => slot.grantedAt !== undefined);
    for (const queue of new Set(granted.map(({ item }) => item.queue))) {
      const ahead = this.ahead.get(queue) ?? new WakeAhead();
      this.ahead.set(queue, ahead);
      const room = Math.min((queue.batchSize ?? 1) - granted.length, ahead.room());
      if (room <= 0) continue;
      const asleep = [...this.parked.values()].filter(({ item, isAwake }) => !isAwake && item.queue === queue);
      const next = asleep.sort((a, b) => (a.slot.since ?? 0) - (b.slot.since ?? 0)).slice(0, room);
      for (const entry of next) this.wake(entry);
      ahead.onWoken(next.map(({ item }) => item));
    }
    return this.woken.splice(0).map(({ item }) => item);
  }

  /** From here on the attempt is responsible for the ticket. */
  onSent(items: TaskItem[]): void {
    if (this.isEmpty) return;
    for (const { progress } of items) if (progress?.slot) this.parked.delete(progress.slot.id);
  }

  /** Clears up after an attempt that was sent with a ticket, or has come back with one. */
  onReturn(item: TaskItem, report: RunReport | undefined, isLost: boolean): void {
    const { progress, cancelReason } = item;
    this.ahead.get(item.queue)?.onReturn(item);
    for (const [id, decision] of Object.entries(report?.slotNews ?? {})) this.applyUpdate(id, decision);
    delete report?.slotNews;
    if (report?.slot && cancelReason !== undefined) this.abandon(report.slot);
    const sent = progress?.slot;
    if (!sent || sent.id === report?.slot?.id) return;
    delete this.early[sent.id];
    sent.grantedAt = undefined;
    if (report || !(isLost || cancelReason !== undefined)) return;
    sent.hasLeft = true;
    this.abandon(sent);
  }

  /** For a run that starts no tasks for now, so that it holds no unused slots. The tasks later get their places back. */
  leaveWaitQueue(matches: (item: TaskItem) => boolean = () => true): void {
    for (const entry of this.parked.values()) {
      if (!matches(entry.item)) continue;
      this.abandon(entry.slot);
      this.applyDecision(entry, { type: 'lost' });
    }
  }

  verifySome(): void {
    const asleep = [...this.parked.values()].filter(({ isAwake }) => !isAwake);
    for (const { slot } of asleep.slice(0, VERIFIED_AT_ONCE)) this.channel.verify(slot.id);
  }

  abandon({ id, held = [] }: ParkedSlot): void {
    this.parked.delete(id);
    this.channel.abandon(id);
    for (const slot of held) {
      slot.hasLeft = true;
      this.channel.abandon(slot.id);
    }
  }

  private applyDecision(entry: Parked, decision: SlotDecision): void {
    const isHeld = decision.type === 'granted' && decision.held;
    Object.assign(entry.slot, isHeld ? { grantedAt: decision.at } : { grantedAt: undefined, hasLeft: true });
    this.wake(entry);
  }

  private wake(entry: Parked): void {
    if (!entry.isAwake) this.woken.push(entry);
    entry.isAwake = true;
    this.engine.wake();
  }

  private keepEarly(id: string, decision: SlotDecision): void {
    this.early[id] = decision;
    if (decision.type !== 'granted' || !decision.held) return;
    // Its attempt may have been cancelled or lost after it parked, and then nobody will claim the slot.
    this.engine.alarms.at(Date.now() + EARLY_MS, () => {
      if (this.early[id] !== decision) return;
      this.early[id] = { type: 'lost' };
      this.channel.abandon(id);
    });
  }
}
