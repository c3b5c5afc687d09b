import { BacklogFullError } from './errors.js';

export const MIB = 1024 * 1024;

/** What waits for an automation. */
export interface Backlog {
  /** Signals that no worker has handled. Events that one process emits at the same time share a signal. */
  signals: number;
  /** Their size, and that of the firings whose runs have yet to start, which counts in whole MiB. */
  bytes: number;
}

/**
 * Temporal refuses a workflow's signals after 10,000, and terminates it at 50 MiB. A process looks before each signal,
 * which adds at most 64 KiB to the history, so it takes 400 processes in one instant to cross the gap above the reserve.
 */
export const BACKLOG_LIMITS = {
  /** For users' events. */
  usual: { signals: 5000, bytes: 16 * MIB },
  /** For events that nobody could send again. */
  reserve: { signals: 8000, bytes: 24 * MIB },
} satisfies Record<string, Backlog>;

export function checkBacklog(automation: string, { signals, bytes }: Backlog, limit: Backlog): void {
  if (signals < limit.signals && bytes < limit.bytes) return;
  const reached = signals >= limit.signals ? `${limit.signals} signals` : `${limit.bytes / MIB} MiB`;
  throw new BacklogFullError(
    `The event was refused, and no trigger has it: the backlog of the trigger "${automation}" is full (${reached}). ` +
      'Start a worker ("tenuto worker start"), or if one runs, see "tenuto automation inspect". Then emit it again.',
  );
}
