import { defineQuery, defineSignal, setHandler } from '@temporalio/workflow';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import { FIRST_CHECK_MS, SLOTS } from '../../src/features/limits/run-protocol.js';
import type { Engine } from '../engine/engine.js';
import { Channel } from './channel.js';
import { type Hold, Holds } from './holds.js';
import { ParkedTasks } from './parked-tasks.js';

const RAREST_CHECK_MS = 3_600_000;

export interface SavedSlots {
  holds: [string, Hold][];
  early: SlotUpdates;
}

/**
 * A run's side of the limiter. The limiter wakes a waiting run by a signal. The run also checks on the limiter now
 * and then, since nothing else would start a worker for it after the script that the run belongs to was restarted.
 */
export class FlowSlots {
  readonly holds: Holds;
  readonly tasks: ParkedTasks;
  private readonly channel: Channel;
  private withdrawCheck: (() => void) | undefined;

  constructor(
    private readonly engine: Engine,
    fault: (error: unknown) => void,
    saved: SavedSlots | undefined,
  ) {
    this.channel = new Channel({ news: (news) => this.hear(news), fault, done: () => engine.nudge() });
    this.holds = new Holds(this.channel, fault, saved?.holds);
    this.tasks = new ParkedTasks(engine, this.channel, saved?.early);
    setHandler(defineSignal<[SlotUpdates]>(SLOTS), (news) => this.hear(news));
    setHandler(defineQuery<string[]>(SLOTS), () => this.holds.ids);
  }

  /** Whether continue-as-new would lose something now. */
  get isBusy(): boolean {
    return this.channel.isBusy || this.holds.isResuming;
  }

  /** Settles once the limiter has answered all that was said so far. */
  get sent(): Promise<void> | undefined {
    return this.channel.sent;
  }

  onIdle(): void {
    if (this.holds.isWaiting || !this.tasks.isEmpty) {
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

  save(): SavedSlots | undefined {
    const saved = { holds: this.holds.save(), early: this.tasks.early };
    return saved.holds.length + Object.keys(saved.early).length > 0 ? saved : undefined;
  }

  private check(): void {
    this.withdrawCheck = undefined;
    this.channel.quietMs = Math.min(Math.round(this.channel.quietMs * 1.25), RAREST_CHECK_MS);
    this.holds.repeatWaiting();
    this.tasks.verifySome();
  }

  hear(news: SlotUpdates): void {
    for (const [id, verdict] of Object.entries(news)) {
      if (!this.holds.hear(id, verdict) && !id.startsWith(HOLD_PREFIX)) this.tasks.hear(id, verdict);
    }
    this.engine.nudge();
  }
}

/** Begins the id of every ticket that a run holds itself. */
export const HOLD_PREFIX = 'run:';
