import type { State } from '../states/state.js';
import type { FlowRunRef } from './protocol.js';

/** What flow runs and task runs have in common. */
export interface RunInfo {
  /** Identifies the run, and stays the same across its retries. */
  readonly id: string;
  /** A name for people: from `flowRunName` or `taskRunName`, or else generated. */
  readonly name: string;
  /** Those of its definition, and those added by `withTags` or a deployment. */
  readonly tags: readonly string[];
  /** How many attempts the run has begun: 1 during its first. A resume is no new attempt. */
  readonly runCount: number;
}

/** The deployment that a run was started from. */
export interface DeploymentInfo {
  /** `flow/deployment` */
  readonly name: string;
  /** The deployment's version, by default from the git commit. */
  readonly version?: string;
}

/** A flow run, as `runtime.flowRun`, hooks and rules see it. */
export interface FlowRunInfo extends RunInfo {
  /** The name of the flow that this is a run of. */
  readonly flowName: string;
  /** The flow's `version`, by default a hash of its file. */
  readonly flowVersion: string | undefined;
  /** The object that the flow's function is called with. */
  readonly parameters: Record<string, unknown>;
  /** The calling run's id; `undefined` unless this is a subflow. */
  readonly parentFlowRunId: string | undefined;
  /** When the run was due to start. */
  readonly scheduledStartTime: Date;
}

/** A task run, as `runtime.taskRun`, hooks and rules see it. */
export interface TaskRunInfo extends RunInfo {
  /** The name of the task that this is a run of. */
  readonly taskName: string;
  /** The calling flow run's id; `undefined` outside any flow. */
  readonly flowRunId: string | undefined;
  /** The ids of the runs whose futures this run was given, as arguments or in `waitFor`. */
  readonly upstreamIds: readonly string[];
  /** Aborted when the attempt times out or is cancelled. */
  readonly signal: AbortSignal;
}

/** What a rule sees of a run. */
export type GovernedRun<Info extends RunInfo = RunInfo> = Info & {
  /** The state that was last committed; `undefined` if there is none yet. */
  readonly state: State | undefined;
};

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
