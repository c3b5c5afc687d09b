import type { SlotClaim } from '../../src/features/limits/node/ticket.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import { type ActiveTask, type TaskFeature, taskRunState, type TaskSetup } from '../task/active-task.js';

/** A batch's results reach its flow only when it ends, so its items do not wait in it for longer than this. */
const WAIT_IN_BATCH_MS = 5000;

/**
 * The task runs of one activity. While one of them holds a slot the activity is busy anyway, so the others wait for
 * theirs in the activity. Once none does, they are parked, and the worker's slot is free for other work.
 */
export class BatchSlotGroup {
  readonly tickets = new Set<SlotClaim>();
  private readonly began = performance.now();

  constructor(
    readonly isAlone: boolean,
    /** An earlier try of this activity may still be using the tickets that the request names. */
    readonly isFirstTry: boolean,
  ) {}

  /** The waiters that should not wait in the activity any longer. */
  toPark(): SlotClaim[] {
    const tickets = [...this.tickets];
    const isBusy = performance.now() - this.began < WAIT_IN_BATCH_MS && tickets.some(({ phase }) => phase === 'held');
    return isBusy ? [] : tickets.filter(({ phase }) => phase === 'waiting');
  }
}

/** A task attempt's ticket. */
export interface TaskSlot {
  readonly ticket: SlotClaim;
  /** How long the attempt waited for it. */
  waitedMs: number;
  release(): Promise<void>;
}

export const taskSlots = taskRunState<TaskSlot>('slot');

/** A run's place in the wait queue while its flow holds it: before this attempt takes it over, or after it parks. */
export const parkedSlots = taskRunState<ParkedSlot>('parkedSlot');

/** Only runs that a flow has sent have a group, since only a flow can keep parked runs. */
export const slotGroups = new WeakMap<TaskSetup, BatchSlotGroup>();

export const slotWaitMs = (run: ActiveTask): number => taskSlots.get(run)?.waitedMs ?? 0;

export const limitsFeature: TaskFeature = {
  readRequest(run, { progress }) {
    if (progress?.slot) parkedSlots.set(run, progress.slot);
  },
  writeReport(run, report) {
    const parked = parkedSlots.get(run);
    const relayed = taskSlots.get(run)?.ticket.relayed;
    if (parked) report.slot = parked;
    if (relayed) report.slotNews = relayed;
  },
};
