import type { SlotUpdates, SlotDecision } from '../../src/features/limits/protocol.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import type { Engine } from '../engine/engine.js';
import type { ReadyQueue, TaskItem } from '../engine/ready-queue.js';
import type { Channel } from './channel.js';
import { WakeAhead } from './wake-ahead.js';

/** SlotUpdates can overtake the report of the attempt that parked its ticket, but not by more than this. */
const EARLY_MS = 2000;
const VERIFIED_AT_ONCE = 20;

interface Parked {
  item: TaskItem;
  slot: ParkedSlot;
  isAwake: boolean;
}

/** The task runs that keep a place in the limiter's line, from an attempt that had to wait until the next is sent. */
export class ParkedTasks {
  private readonly parked = new Map<string, Parked>();
  private readonly ahead = new WeakMap<ReadyQueue, WakeAhead>();
  private readonly woken: Parked[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly channel: Channel,
    /** SlotUpdates of tickets that are not parked here, or not yet. */
    readonly early: SlotUpdates = {},
  ) {
    for (const [id, verdict] of Object.entries(early)) this.keepEarly(id, verdict);
  }

  get isEmpty(): boolean {
    return this.parked.size === 0;
  }

  /** Returns a function that gives the place up. */
  park(item: TaskItem, slot: ParkedSlot): () => void {
    const entry = { item, slot, isAwake: false };
    this.parked.set(slot.id, entry);
    const verdict = this.early[slot.id];
    delete this.early[slot.id];
    if (verdict) this.serve(entry, verdict);
    // It was woken just before a rollover.
    else if (slot.hasLeft || slot.grantedAt !== undefined) this.wake(entry);
    this.engine.nudge();
    return () => this.abandon(slot);
  }

  hear(id: string, verdict: SlotDecision): void {
    const entry = this.parked.get(id);
    if (!entry) return this.keepEarly(id, verdict);
    // The run was too slow to use a grant, or the limiter has forgotten it. Its other tickets would fare no better.
    if (verdict.type === 'lost') this.leaveLine();
    else this.serve(entry, verdict);
  }

  /** The runs whose turn has come. In a large map, the next in line go with them. */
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

  /** From here on the attempt answers for the ticket. */
  onSent(items: TaskItem[]): void {
    if (this.isEmpty) return;
    for (const { progress } of items) if (progress?.slot) this.parked.delete(progress.slot.id);
  }

  /** Clears up after an attempt that was sent with a ticket, or has come back with one. */
  onReturn(item: TaskItem, report: RunReport | undefined, isLost: boolean): void {
    const { progress, cancelReason } = item;
    this.ahead.get(item.queue)?.onReturn(item);
    for (const [id, verdict] of Object.entries(report?.slotNews ?? {})) this.hear(id, verdict);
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

  /** For a run that starts no tasks for now, and would otherwise sit on their slots. They get their places back. */
  leaveLine(isMeant: (item: TaskItem) => boolean = () => true): void {
    for (const entry of this.parked.values()) {
      if (!isMeant(entry.item)) continue;
      this.abandon(entry.slot);
      this.serve(entry, { type: 'lost' });
    }
  }

  verifySome(): void {
    const asleep = [...this.parked.values()].filter(({ isAwake }) => !isAwake);
    for (const { slot } of asleep.slice(0, VERIFIED_AT_ONCE)) this.channel.verify(slot.id);
  }

  abandon({ id }: ParkedSlot): void {
    this.parked.delete(id);
    this.channel.abandon(id);
  }

  private serve(entry: Parked, verdict: SlotDecision): void {
    const isHeld = verdict.type === 'granted' && verdict.held;
    Object.assign(entry.slot, isHeld ? { grantedAt: verdict.at } : { grantedAt: undefined, hasLeft: true });
    this.wake(entry);
  }

  private wake(entry: Parked): void {
    if (!entry.isAwake) this.woken.push(entry);
    entry.isAwake = true;
    this.engine.nudge();
  }

  private keepEarly(id: string, verdict: SlotDecision): void {
    this.early[id] = verdict;
    if (verdict.type !== 'granted' || !verdict.held) return;
    // Its attempt may have been cancelled or lost after it parked, and then nobody will come for the slot.
    this.engine.alarms.at(Date.now() + EARLY_MS, () => {
      if (this.early[id] !== verdict) return;
      this.early[id] = { type: 'lost' };
      this.channel.abandon(id);
    });
  }
}
