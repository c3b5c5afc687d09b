/* What features know of a task run. A feature keeps its own state for a run, with `taskRunState`. */
import type { Target, TaskDefinition } from '../../src/core/definitions/definition.js';
import type { TaskOptions } from '../../src/core/definitions/options.js';
import type { LogEntry } from '../../src/core/run-logger.js';
import type { RunReport, TaskRunRequest } from '../../src/core/runs/protocol.js';
import type { TaskRunInfo } from '../../src/core/runs/run-info.js';
import type { Scope } from '../../src/core/scope.js';
import type { State } from '../../src/core/states/state.js';
import { processWide } from '../../src/util/process-wide.js';
import type { NodeContext } from '../context.js';

/** What the runs of one call or map share. */
export interface TaskSetup {
  readonly definition: TaskDefinition;
  readonly target: Target<TaskDefinition>;
  readonly options: TaskOptions;
  readonly tags: readonly string[];
  /** The context of the flow run or task run around it. */
  readonly parent: NodeContext;
  /** Whether its result leaves this process, and so must be encoded. */
  readonly encodesResult: boolean;
  /** Set by the thread runner: how many threads it may use. */
  readonly threads?: number | undefined;
}

export interface Stop {
  /** The state in which the attempt ends. */
  state: State;
  /** Whether the body gets the grace period to end. */
  hasGrace?: boolean;
  /** Whether the attempt does not count, because this worker leaves the run to another. */
  givesBack?: boolean;
}

/** One attempt at a task run, in the process that runs it. */
export interface ActiveTask extends Readonly<TaskRunInfo> {
  readonly setup: TaskSetup;
  readonly args: unknown[];
  readonly state: State | undefined;
  readonly stopped: Stop | undefined;
  readonly context: NodeContext;
  /** What users' code sees of the run. */
  readonly info: TaskRunInfo;
  log(entry: LogEntry): void;
  /** Aborts the body's signal. The body still decides how the attempt ends. */
  abortSignal(reason: unknown): void;
  /** Unlike the signal, this fires only for a stop. Returns a function that removes the listener. */
  whenStopped(listener: (stop: Stop) => void): () => void;
  /** The attempt does not end before `work` has. */
  awaitBeforeEnd(work: Promise<unknown>): void;
  /** Sets a state without the rules, for a rule that is waiting in the middle of a transition. */
  setInterimState(state: State, previous: State | undefined): void;
  /** The scope of the runs that the body submits, created on first use. */
  childScope(create: () => Scope): Scope;
}

/** Called when a run has its final state. Its end is not reported until the promise, which must not reject, resolves. */
export type TaskEndListener = (run: ActiveTask) => Promise<void> | undefined;

/** Where a feature joins a task run, other than in its rules. */
export interface TaskFeature {
  /** Reads the feature's fields of what the flow sent. */
  readRequest?(run: ActiveTask, request: TaskRunRequest): void;
  /** Runs before the attempt's first transition. An error fails the run. */
  beforeAttempt?(run: ActiveTask): void;
  onStateChange?(run: ActiveTask, state: State, previous: State | undefined): void;
  /** Adds the feature's fields to what goes back to the flow. */
  writeReport?(run: ActiveTask, report: RunReport): void;
  /** State that a body needs in a thread. It is cloned to the thread and back. */
  threadState?: WeakMap<ActiveTask, unknown>;
}

/** A feature's state for each attempt. Process-wide like the contexts, so that two copies of Tenuto share it. */
export const taskRunState = <T>(name: string): WeakMap<ActiveTask, T> =>
  processWide(`taskRunState:${name}`, () => new WeakMap<ActiveTask, T>());
