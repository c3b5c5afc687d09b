/* What a flow's workflow and Node say to each other about slots. All of it is stored in histories. */
import type { SlotUpdates, SlotRequest } from './protocol.js';
import type { RunSlots } from './types.js';

declare module '../../core/runs/launch.js' {
  interface Launch {
    /** The limits of its deployment, pool and queue. */
    slots?: RunSlots;
  }
}

declare module '../../core/runs/protocol.js' {
  interface TaskProgress {
    slot?: ParkedSlot;
  }

  interface RunReport {
    /** Set when it waits for a concurrency slot rather than for a time. */
    slot?: ParkedSlot;
    /** The other runs of the flow that its slots went to. */
    slotNews?: SlotUpdates;
  }

  interface TaskResponse {
    /** From a request that only enqueues its runs: the limiter's other updates for the flow run. */
    slotNews?: SlotUpdates;
  }
}

export const AWAITING_SLOT = 'AwaitingConcurrencySlot';

/** The signal that brings `SlotUpdates` to a flow run, the query for its tickets, and its local activity. */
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

/** All that a flow run has to say to the limiter at one moment. The answer is `SlotUpdates`. */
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
