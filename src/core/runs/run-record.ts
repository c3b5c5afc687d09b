import type { Json, JsonObject } from '../../util/json.js';
import type { StateRecord } from '../states/record.js';
import type { Launch } from './launch.js';
import type { DeploymentInfo } from './run-info.js';

/** The memo that a run keeps up to date, so that it can be read with no worker running. */
export const RUN_MEMO = 'tenuto';

/** The memo in which a starter leaves a hash of the parameters, to tell a second start from a clash of ids. */
export const START_MEMO = 'tenutoStart';

/** The memo in which a retry names the failed execution that it follows, by Temporal's run id. */
export const RETRY_MEMO = 'tenutoRetryOf';

/** The memo in which a script leaves its process's fingerprint, so that only a like process goes on with the run. */
export const SCRIPT_MEMO = 'tenutoScript';

export interface PauseRecord {
  key: string;
  /** Milliseconds since the epoch. */
  deadline?: number;
  /** The JSON Schema of the input that the run waits for. */
  inputSchema?: JsonObject;
  /** Why the latest resume was refused. */
  refusal?: string;
}

/** A task or subflow run that left no activity or child workflow to record its end. */
export interface UnstartedRun {
  id: string;
  name: string;
  state: StateRecord;
  upstreamIds: string[];
}

export interface RunRecord {
  version: 1;
  name: string;
  flowVersion?: string;
  tags: string[];
  deployment?: DeploymentInfo;
  parentId?: string;
  runCount: number;
  /** Left out in the first. */
  pass?: number;
  /** The latest 100; the last is the current one. */
  states: StateRecord[];
  pause?: PauseRecord;
  /** The first 200. */
  unstarted?: UnstartedRun[];
  /** Set in an excerpt: the key of the whole record in the blob store. */
  whole?: string;
}

/** The details of the ApplicationFailure that ends a run which did not complete. */
export type FailureDetails = [
  outcome: { version: 1; state: StateRecord; data?: Json },
  /** The workflow arguments that start the run again from its point of failure. */
  restart?: [parameters: Json, launch: Launch],
];

/** A run's entry in its memo. On its way to the server, one that is too large is stored and replaced by an excerpt. */
export const runMemo = (record: RunRecord): Record<string, RunRecord> => ({ [RUN_MEMO]: record });
