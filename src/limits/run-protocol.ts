/* What a flow's workflow and Node say to each other about slots. All of it is stored in histories. */
import type { SlotRequest } from './protocol.js';

export const AWAITING_SLOT = 'AwaitingConcurrencySlot';

/** The signal that brings `News` to a flow run, the query for its tickets, and its local activity. */
export const SLOTS = 'tenuto:slots';

/** The place in the limiter's line that a task run keeps between two attempts. */
export type ParkedSlot = {
  id: string;
  /** When it joined the line. */
  since?: number;
  /** Set once its turn has come. */
  grantedAt?: number;
  /** Set when the limiter no longer has the ticket, so that the next attempt asks afresh. */
  hasLeft?: boolean;
};

/** All that a flow run has to say to the limiter at one moment. The answer is `News`. */
export interface RunMessage {
  flowRunId: string;
  release: string[];
  /** Parked tickets that no attempt will claim. */
  abandon: string[];
  request: SlotRequest[];
  /** Parked tickets to report as lost if the limiter does not know them. */
  verify: string[];
  /** How long the run may now wait without saying more. Meanwhile some worker must serve the limiter. */
  quietMs: number;
}

/** A waiting run first checks on the limiter after this long, and then ever more rarely. */
export const FIRST_CHECK_MS = 15_000;
