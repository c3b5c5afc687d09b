/* The messages about slots between a flow's workflow and Node. They are stored in histories, so their names are fixed. */
import type { DeclaredAsk } from './declared.js';
import type { SlotUpdates, SlotRequest } from './protocol.js';
import type { DeploymentConcurrency, DeploymentRateLimit, RunSlots } from './types.js';

declare module '../../core/runs/launch.js' {
  interface Launch {
    /** The limits of its deployment, pool and queue. */
    slots?: RunSlots;
    /** For a subflow: the flow runs above it that hold slots in order to run. */
    holdersAbove?: string[] | undefined;
    /** The limits that its deployment declared when the run was made. */
    deploymentLimits?: { concurrency?: DeploymentConcurrency; rateLimit?: DeploymentRateLimit; readAt: number };
  }
}

declare module '../../core/runs/protocol.js' {
  interface Prepared {
    /** What the run needs of the limits that its deployment and its flow declare, in that order. */
    declaredLimits?: DeclaredAsk[];
  }

  interface TaskRoute {
    declaresLimits?: boolean;
  }

  interface TaskProgress {
    slot?: ParkedSlot;
  }

  interface RunReport {
    /** Set when it waits for a concurrency slot rather than for a time. */
    slot?: ParkedSlot;
    /** Updates for the flow's other task runs, which were granted the slots that this one released. */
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

/** The activity that stands in for a timer of under a few seconds. */
export const SHORT_WAIT = 'tenuto:short-wait';

export interface ShortWait {
  ms: number;
  /** Ends it sooner, by the worker's clock, so that the time that it took to reach the worker counts too. */
  until?: number | undefined;
}

/** The place in the limiter's wait queue that a task run keeps between two attempts. */
export type ParkedSlot = {
  id: string;
  /** When it joined the wait queue. */
  since?: number;
  /** Set once its slots are granted. */
  grantedAt?: number;
  /** Set when the limiter no longer has the ticket, so that the next attempt asks afresh. */
  hasLeft?: boolean;
  /** The slots of earlier limiters that the run has already. Its flow keeps them while it waits for this one. */
  held?: ParkedSlot[] | undefined;
};

/** A flow run's batch of messages to the limiter. The answer is `SlotUpdates`. */
export interface RunMessage {
  flowRunId: string;
  release: string[];
  /** Parked tickets that no attempt will claim. */
  abandon: string[];
  request: SlotRequest[];
  /** Parked tickets to report as lost if the limiter does not know them. */
  verify: string[];
  /** How long the run may now wait before its next message. Meanwhile some worker must serve the limiter. */
  quietMs: number;
}

/** A waiting run first checks on the limiter after this long, and then ever more rarely. */
export const FIRST_CHECK_MS = 15_000;
