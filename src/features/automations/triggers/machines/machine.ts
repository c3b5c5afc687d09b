import type { TenutoEvent } from '../../../events/types.js';

/** Times here are epoch milliseconds. */
export type Firing = {
  at: number;
  reason: string;
  /** The values of `forEach`. */
  labels: Record<string, string>;
  /** The last event of each part that fired; the last of all is the triggering event. */
  events: TenutoEvent[];
  /** `events` are instead all that a collecting trigger has gathered. */
  isCollected?: true;
};

/** Where a trigger stands, in words. */
export type TriggerStatus = {
  /** When it fires. */
  rule: string;
  /** What it has counted, and what it waits for. */
  standing: string[];
  /** Those of a compound or sequence trigger's parts. */
  parts: TriggerStatus[];
};

/**
 * A trigger bound to its state, which is plain JSON and is changed in place.
 * Time never runs backwards, and `advance` is called with an event's time before `observe` is.
 */
export interface Machine {
  /** Lets time pass. Gives the firings that this causes, oldest first. */
  advance(now: number): Firing[];
  /** One event causes at most one firing. */
  observe(event: TenutoEvent, now: number): Firing | undefined;
  /** Fires with the events that it holds, before its state is given up. */
  flush?(now: number): Firing[];
  /** No firing is caused by time alone before this; Infinity if none can be. */
  dueAt(): number;
  status(): TriggerStatus;
}

export const isoTime = (time: number): string => new Date(time).toISOString();
