import { defineQuery, defineSignal, setHandler } from '@temporalio/workflow';
import { parseTicketId } from '../../src/features/limits/declared.js';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import { FIRST_CHECK_MS, SLOTS } from '../../src/features/limits/run-protocol.js';
import type { Engine, EnginePart } from '../engine/engine.js';
import { Channel } from './channel.js';
import { type Hold, Holds } from './holds.js';
import { ParkedTasks } from './parked-tasks.js';

const RAREST_CHECK_MS = 3_600_000;

/** Begins the id of every ticket that a run holds itself. */
export const HOLD_PREFIX = 'run:';

declare module '../engine/engine.js' {
  interface SavedParts {
    slots?: SavedSlots | undefined;
  }
}

interface SavedSlots {
  holds: [string, Hold][];
  early: SlotUpdates;
}

/**
 * A run's side of the limiter. The limiter wakes a waiting run by a signal. The run also checks on the limiter now
 * and then, since nothing else would start a worker for it after the script that the run belongs to was restarted.
 */
export class FlowSlots implements EnginePart {
  readonly holds: Holds;
  readonly parkedTasks: ParkedTasks;
  private readonly channel: Channel;
  private withdrawCheck: (() => void) | undefined;

  constructor(
    private readonly engine: Pick<Engine, 'alarms' | 'wake'>,
    onFault: (error: unknown) => void,
    saved: SavedSlots | undefined,
  ) {
    this.channel = new Channel({
      onUpdates: (updates) => this.applyUpdates(updates),
      onFault,
      onDrained: () => engine.wake(),
    });
    this.holds = new Holds(this.channel, onFault, saved?.holds);
    this.parkedTasks = new ParkedTasks(engine, this.channel, saved?.early);
    setHandler(defineSignal<[SlotUpdates]>(SLOTS), (updates) => this.applyUpdates(updates));
    setHandler(defineQuery<string[]>(SLOTS), () => [...this.holds.ids, ...this.parkedTasks.heldIds]);
  }

  get isBusy(): boolean {
    return this.channel.isBusy || this.holds.isResuming;
  }

  get blocksTurns(): boolean {
    return this.holds.isResuming;
  }

  /** Settles once the limiter has answered every message so far. */
  get sent(): Promise<void> | undefined {
    return this.channel.sent;
  }

  onIdle(): void {
    if (this.holds.isWaiting || !this.parkedTasks.isEmpty) {
      this.withdrawCheck ??= this.engine.alarms.at(
        Date.now() + this.channel.quietMs,
        () => this.check(),
        'Check on the limiter',
      );
    } else {
      this.withdrawCheck?.();
      this.withdrawCheck = undefined;
      this.channel.quietMs = FIRST_CHECK_MS;
    }
  }

  save(): { slots: SavedSlots | undefined } {
    const saved = { holds: this.holds.save(), early: this.parkedTasks.early };
    const isEmpty = saved.holds.length === 0 && Object.keys(saved.early).length === 0;
    return { slots: isEmpty ? undefined : saved };
  }

  private check(): void {
    this.withdrawCheck = undefined;
    this.channel.quietMs = Math.min(Math.round(this.channel.quietMs * 1.25), RAREST_CHECK_MS);
    this.holds.repeatWaiting();
    this.parkedTasks.verifySome();
  }

  applyUpdates(updates: SlotUpdates): void {
    for (const [id, decision] of Object.entries(updates)) {
      const isHold = this.holds.applyUpdate(id, decision);
      if (!isHold && !parseTicketId(id).own.startsWith(HOLD_PREFIX)) this.parkedTasks.applyUpdate(id, decision);
    }
    this.engine.wake();
  }
}
