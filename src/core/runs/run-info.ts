import type { State } from '../states/state.js';
import type { FlowRunRef } from './protocol.js';

export interface RunInfo {
  readonly id: string;
  readonly name: string;
  readonly tags: readonly string[];
  /** How many times the run has entered a running state: 1 during its first attempt. */
  readonly runCount: number;
}

export interface DeploymentInfo {
  /** `flow/deployment` */
  readonly name: string;
  readonly version?: string;
}

export interface FlowRunInfo extends RunInfo {
  readonly flowName: string;
  readonly flowVersion: string | undefined;
  readonly parameters: Record<string, unknown>;
  readonly parentFlowRunId: string | undefined;
  readonly scheduledStartTime: Date;
}

export interface TaskRunInfo extends RunInfo {
  readonly taskName: string;
  readonly flowRunId: string | undefined;
  /** The ids of the runs whose futures this run was given, as arguments or in `waitFor`. */
  readonly upstreamIds: readonly string[];
  /** Aborted when the attempt times out or is cancelled. */
  readonly signal: AbortSignal;
}

/** What a rule sees of a run. */
export type GovernedRun<Info extends RunInfo = RunInfo> = Info & { readonly state: State | undefined };

export function flowRunInfoOf(ref: FlowRunRef, readParameters: () => unknown): FlowRunInfo {
  return {
    id: ref.id,
    name: ref.name,
    flowName: ref.flowName,
    flowVersion: ref.flowVersion,
    tags: [...ref.tags],
    runCount: ref.runCount,
    parentFlowRunId: ref.parentId,
    scheduledStartTime: new Date(ref.scheduledTime),
    get parameters() {
      return readParameters() as Record<string, unknown>;
    },
  };
}
