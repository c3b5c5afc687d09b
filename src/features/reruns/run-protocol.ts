/* What a rerun's workflow and its activities say to each other. The answers are stored in histories. */
import type { ResumeRequest, RunReport, TaskOutline } from '../../core/runs/protocol.js';
import type { CallIdentity } from './call-identity.js';

export const REUSE_ACTIVITY = 'tenuto:reuse';

/** The memo in which a rerun names the run that it was made from. */
export const RERUN_MEMO = 'tenutoRerunOf';

export interface Rerun {
  /** The id of the run that it was made from. */
  of: string;
  /** The key of its plan in the blob store. */
  plan: string;
}

declare module '../../core/runs/launch.js' {
  interface Launch {
    rerun?: Rerun | undefined;
    /** Set for a rerun and its subflows, whose tasks must run rather than answer from the cache. */
    refreshesCache?: boolean | undefined;
  }
}

declare module '../../core/runs/protocol.js' {
  interface FlowRunRef {
    refreshesCache?: boolean | undefined;
  }

  interface RunReport {
    /** Set when a rerun has taken the report from an earlier run: the id of the task run or subflow that made it. */
    reusedFrom?: string;
  }

  interface TaskRunRequest {
    /** Only in an outline, which has no arguments: what `inputsOf` gives for them. */
    inputs?: string;
  }
}

export interface ReuseQuestion extends CallIdentity {
  kind: 'task' | 'flow' | 'pause';
  name: string;
  /** How many earlier calls of this attempt had the same inputs, and how many of those the same upstream runs too. */
  occurrence: [ofInputs: number, ofBoth: number];
  /** Set when it depends on a call that was not reused. */
  isRepeated?: boolean | undefined;
  /** For a task or subflow: its place in the new run. */
  call?: Pick<TaskOutline, 'idPrefix' | 'map' | 'upstreamIds'> & { number: number };
}

export interface ReuseRequest {
  version: 1;
  flowRunId: string;
  plan: string;
  questions: ReuseQuestion[];
}

/** What a call that can be reused settled to. */
export type Outcome = RunReport | ResumeRequest;

/** It repeats its question, since no history has a local activity's request. */
export interface Reuse extends ReuseQuestion {
  outcome: Outcome;
  /** Where the call stood among those of the earlier run, by their ends. */
  endOrder?: number | undefined;
  /** Set if only its order tells it from like calls with other answers. */
  isByOrder?: boolean | undefined;
}

/**
 * `changed`: the earlier run had calls of this name, but none with these inputs.
 * `taken`: its step of an open transaction has gone to another attempt or rerun, which may have undone it.
 */
export type ReuseAnswer = Reuse | 'changed' | 'taken' | null;

export const isReuse = (answer: ReuseAnswer): answer is Reuse => typeof answer === 'object' && answer !== null;

/** Concurrent chains make their next calls in the order in which their last ones end, and like calls are matched by it. */
export const byEndOrder = (a: Reuse, b: Reuse): number => (a.endOrder ?? 0) - (b.endOrder ?? 0);
