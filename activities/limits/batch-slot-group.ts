import type { SlotClaim } from '../../src/features/limits/node/ticket.js';

/** A batch's results reach its flow only when it ends, so its items do not wait in it for longer than this. */
const WAIT_IN_BATCH_MS = 5000;

/**
 * The task runs of one activity. While one of them holds a slot the activity is busy anyway, so the others wait for
 * theirs right here. Once none does, they are parked, and the worker's slot is free for other work.
 */
export class BatchSlotGroup {
  readonly tickets = new Set<SlotClaim>();
  private readonly began = performance.now();

  constructor(
    readonly isAlone: boolean,
    /** An earlier try of this activity may still be using the tickets that the request names. */
    readonly isFirstTry: boolean,
  ) {}

  /** The waiters that should not wait here any longer. */
  toPark(): SlotClaim[] {
    const tickets = [...this.tickets];
    const isBusy = performance.now() - this.began < WAIT_IN_BATCH_MS && tickets.some(({ phase }) => phase === 'held');
    return isBusy ? [] : tickets.filter(({ phase }) => phase === 'waiting');
  }
}
