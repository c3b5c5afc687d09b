/*
 * An entity outlives its workflow. While the ended run's history is there, a worker replays it and hands over the
 * whole state. Beyond that, its configuration comes from a snapshot in the blob store. Snapshots leave through a sink,
 * which is no command: they add nothing to a history, and a worker of 0.1.0 can serve the same entity.
 */
import type { EntityStart } from './entity-type.js';
import type { StoredSummary } from './summary.js';

/** Reads that every entity has. They give a `Handover` and a `Snapshot`. */
export const READ_HANDOVER = 'tenuto:handover';
export const READ_SNAPSHOT = 'tenuto:snapshot';
/** An operation that every entity has. It takes a `Snapshot` of the entity that this one has replaced. */
export const MERGE_SNAPSHOT = 'tenuto:merge';

/** All that a new workflow needs in order to take an ended one's place. */
export interface Handover {
  start: EntityStart;
  summary?: StoredSummary;
}

/** An entity's configuration at one moment. */
export interface Snapshot {
  version: 1;
  workflowType: string;
  workflowId: string;
  key?: string;
  lineage: string;
  /** The same through all rollovers. A worker of 0.1.0 drops `lineage` at one, and cannot drop this. */
  firstExecutionRunId?: string;
  /** Orders an entity's snapshots: the workflow's time, in microseconds. */
  stamp: number;
  summary?: StoredSummary;
  /** As JSON, which is cheap to pass out of the sandbox. */
  state: string;
}

export type SnapshotSinks = {
  /** If it `isChange`, the workflow task waits for the write. */
  save(snapshot: Snapshot, isChange: boolean): void;
};

/** The third argument of an update, which a worker of 0.1.0 ignores. */
export interface UpdateOptions {
  wantsStamp?: boolean;
}

/** The answer to an update that `wantsStamp`, if it changed the configuration. */
export interface StampedResult {
  'tenuto:stamp': number;
  result?: unknown;
}

export const isStamped = (answer: unknown): answer is StampedResult =>
  typeof answer === 'object' && answer !== null && 'tenuto:stamp' in answer;
