/* What a flow run's transactions and its activities say to each other. All of it is stored in histories. */
import type { FlowRunRef, TaskRequest } from '../../core/runs/protocol.js';
import type { StateRecord } from '../../core/states/record.js';
import type { Json, JsonObject } from '../../util/json.js';

export const TRANSACTION_ACTIVITY = 'tenuto:transaction';

export type HookName = 'onCommit' | 'onRollback';

/** What a call in a transaction has among the options of its `with()`, and so takes to its task or subflow. */
export interface JoiningOptions {
  /** For a subflow: the id of the outermost block in each flow run above it. */
  inTransaction?: true | string[];
  /**
   * Stands for the key of the nearest block that has one, and is part of the call's identity. A retry or a rerun skips a
   * committed block, whose results would otherwise go to the next like calls.
   */
  keyMark?: string;
}

/** What a task run writes only if its transaction commits. Node declares the fields. */
export interface DeferredWrites {}

/** A completed run that waits for its transaction to end. */
export interface Step {
  id: string;
  name: string;
  /** The name of the task's definition. A subflow has none. */
  task?: string;
  /** Left out when it is 1. */
  runCount?: number;
  tags?: readonly string[];
  options?: JsonObject;
  variant?: string;
  hooks?: HookName[];
  deferred?: DeferredWrites;
  /** Encoded, and there only if a hook or a write needs them. A flow adds those of its own calls. */
  args?: Json;
  result?: Json;
  /** An index into the `origins` beside it. */
  origin?: number;
}

/** What many steps have in common. */
export interface StepOrigin {
  flowRun: FlowRunRef;
  /** Where their hooks run, unless that is the flow's queue. */
  taskQueue?: string | undefined;
  shared?: TaskRequest['shared'];
}

export interface PackedSteps {
  steps: Step[];
  origins: StepOrigin[];
}

/** The value of a block with a key, encoded. */
export interface KeyedValue {
  key: string;
  value: Json;
}

/** What a completed run leaves to its caller's transaction, earliest first. A task's own step is the last. */
export interface Staged {
  /** The calling flow run. Another run that reuses the report has nothing to commit or to undo. */
  owner: string;
  steps: Step[];
  /** Only from a subflow. */
  origins?: StepOrigin[];
  keyed?: KeyedValue[];
}

declare module '../../core/runs/protocol.js' {
  interface RunReport {
    staged?: Staged | undefined;
  }
}

export interface StepsJob extends PackedSteps {
  type: HookName;
  /** Set when the hook is not to be tried again: why it failed. */
  failure?: string | undefined;
}

export type Job =
  | StepsJob
  | { type: 'read'; key: string }
  /** Stores the values, unless another block than `by` has stored one of them. */
  | { type: 'claim'; by: string; keyed: KeyedValue[] };

/** The jobs run side by side, and the steps of each in order. */
export interface JobsRequest {
  version: 1;
  jobs: Job[];
  /** Whether a task that this worker lacks is a failure of its hook, rather than left to another worker. */
  isLastTry?: boolean;
}

export interface JobOutcome {
  /** For each step that is done, from the first: why its hook failed, if it did. */
  errors: (string | null)[];
  /** What another block has stored under a key. */
  found?: KeyedValue;
}

/** The state of a step whose transaction was rolled back. As in Prefect, RolledBack is of the type COMPLETED. */
export const rolledBackState = (error: string | null, time: number): StateRecord =>
  error === null
    ? { type: 'COMPLETED', name: 'RolledBack', time }
    : { type: 'FAILED', name: 'RollbackFailed', message: error, time };
