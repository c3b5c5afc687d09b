/* All that the checker knows of a trial, as plain JSON. Times are milliseconds since the epoch, by one clock. */
import type { FaultKind } from './plan.js';

/** One start of a task's body. */
export interface Execution {
  /** The flow run, and the step within it. */
  call: string;
  id: string;
  at: number;
  /** When Temporal scheduled the attempt that it belongs to. */
  handedOutAt: number;
}

/** The result of an execution, in a history. */
export interface Recording {
  call: string;
  id: string;
  at: number;
}

/** A holder was using a slot, and had not been told that its lease was lost. */
export interface Sighting {
  limit: string;
  holder: string;
  at: number;
}

/** What the limiter said of a limit. */
export interface Usage {
  limit: string;
  at: number;
  holders: number;
  waiters: number;
}

export interface Run {
  id: string;
  flowName: string;
  /** The type of its state. */
  state: string;
  message?: string;
  result?: unknown;
  from: number;
  to: number;
}

export interface Evidence {
  faults: { kind: FaultKind; from: number; to: number }[];
  /** The result that each run which the trial started must have, by its id. */
  expected: Record<string, unknown>;
  /** Every flow run that the server has. */
  runs: Run[];
  executions: Execution[];
  recordings: Recording[];
  limits: Record<string, number>;
  sightings: Sighting[];
  usages: Usage[];
  /** Each limit, once all runs had ended. */
  finalUsages: Usage[];
  /** The resource ids of the events that must each start one run. */
  causes: string[];
  /** The schedule was live from `from` to `to`. It ticks at each multiple of `everyMs`. */
  schedule: { everyMs: number; from: number; to: number };
  /** Workers that had started, and ended with no signal from the trial. */
  deaths: string[];
}
