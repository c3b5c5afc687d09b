import type { TaskRunRequest } from '../../src/core/runs/protocol.js';
import type { SlotSession } from '../../src/features/limits/node/session.js';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import type { SlotClaim } from '../../src/features/limits/node/ticket.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import { type ActiveTask, type TaskFeature, taskRunState, type TaskSetup } from '../task/active-task.js';

/** A batch's results reach its flow only when it ends, so its items do not wait in it for longer than this. */
const WAIT_IN_BATCH_MS = 5000;
/** How long a new batch waits for the batches ahead of it. To park it and send it again would cost more. */
const WAIT_FOR_FIRST_SLOT_MS = 1000;

/**
 * The task runs of one activity. While one of them runs the activity is busy anyway, so the others wait for their
 * slots in the activity. Once none does, they are parked, and the worker's slot is free for other work.
 */
export class BatchSlotGroup {
  readonly isAlone: boolean;
  private readonly began = performance.now();
  private readonly waiters = new Map<SlotClaim, SlotSession>();
  private readonly running = new Set<ActiveTask>();
  private readonly releases = new Set<Promise<unknown>>();
  /** Runs that were parked before have had their wait. */
  private readonly idleMs: number;
  /** When its last run ended, or else when the first was told to wait. */
  private idleSince: number | undefined;
  private busySince: number | undefined;
  private busyMs = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    runs: TaskRunRequest[],
    /** An earlier try of this activity may still be using the tickets that the request names. */
    readonly isFirstTry: boolean,
  ) {
    this.isAlone = runs.length === 1;
    this.idleMs = runs.some(({ progress }) => progress?.slot) ? 0 : WAIT_FOR_FIRST_SLOT_MS;
  }

  /** How long the batch has only waited for slots, if it got any. Smaller batches would not shorten that. */
  get stalledMs(): number {
    return this.busySince === undefined ? 0 : performance.now() - this.began - this.busyMs;
  }

  onWait(ticket: SlotClaim, session: SlotSession): void {
    this.idleSince ??= performance.now();
    if (ticket.phase === 'waiting') this.waiters.set(ticket, session);
    this.reviewIn(0);
  }

  onWaitOver(ticket: SlotClaim): void {
    this.waiters.delete(ticket);
  }

  onStart(run: ActiveTask): void {
    if (this.running.size === 0) this.busySince = performance.now();
    this.running.add(run);
  }

  /** Gives what the run must wait for. In a batch that is nothing, so that its lane's next request goes with the release. */
  onEnd(run: ActiveTask, released: Promise<unknown>): Promise<unknown> | undefined {
    if (this.running.delete(run) && this.running.size === 0) {
      this.idleSince = performance.now();
      this.busyMs += this.idleSince - this.busySince!;
    }
    if (this.isAlone) return released;
    this.releases.add(released);
    void released.then(() => {
      this.releases.delete(released);
      this.reviewIn(0);
    });
    return undefined;
  }

  /** Settles once the limiter has heard of every release. */
  async close(): Promise<void> {
    await Promise.all(this.releases);
    clearTimeout(this.timer);
  }

  private reviewIn(ms: number): void {
    if (this.waiters.size === 0) return;
    this.timer ??= setTimeout(() => this.review(), ms);
  }

  private review(): void {
    this.timer = undefined;
    const now = performance.now();
    if (now - this.began < WAIT_IN_BATCH_MS) {
      // The answer to a release may bring the next grant.
      if (this.running.size + this.releases.size > 0) return;
      const leftMs = this.idleSince! + this.idleMs - now;
      if (leftMs > 0) return this.reviewIn(leftMs);
    }
    for (const [ticket, session] of this.waiters) session.park(ticket);
    this.waiters.clear();
  }
}

/** A task attempt's tickets, one for each of its limiters. */
export interface TaskSlot {
  /** Those that hold slots. */
  readonly ticketIds: string[];
  /** Grants for its flow run that its releases led to. */
  readonly relayed: SlotUpdates | undefined;
  /** How long the attempt waited for them. */
  readonly waitedMs: number;
  release(): Promise<unknown> | undefined;
}

export const taskSlots = taskRunState<TaskSlot>('slot');

/** A run's place in the wait queue while its flow holds it: before this attempt takes it over, or after it parks. */
export const parkedSlots = taskRunState<ParkedSlot>('parkedSlot');

/** In the order of their limiters. */
export function placesOf(run: ActiveTask): ParkedSlot[] {
  const parked = parkedSlots.get(run);
  return parked ? [...(parked.held ?? []), parked] : [];
}

/** Only runs that a flow has sent have a group, since only a flow can keep parked runs. */
export const slotGroups = new WeakMap<TaskSetup, BatchSlotGroup>();

export const slotWaitMs = (run: ActiveTask): number => taskSlots.get(run)?.waitedMs ?? 0;

export const limitsFeature: TaskFeature = {
  readRequest(run, { progress }) {
    if (progress?.slot) parkedSlots.set(run, progress.slot);
  },
  writeReport(run, report) {
    const parked = parkedSlots.get(run);
    const relayed = taskSlots.get(run)?.relayed;
    if (parked) report.slot = parked;
    if (relayed) report.slotNews = relayed;
  },
};
