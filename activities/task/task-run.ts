import type { Rule, RunSettings } from '../../src/core/rules/rule.js';
import { type LogEntry, stateEntry } from '../../src/core/run-logger.js';
import type { FlowRunInfo, TaskRunInfo } from '../../src/core/runs/run-info.js';
import type { Scope } from '../../src/core/scope.js';
import { errorOf, type State } from '../../src/core/states/state.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { logSourceOf, type NodeContext } from '../context.js';
import type { Delivery } from '../liveness/timed-bodies.js';
import type { ActiveTask, Stop, TaskSetup } from './active-task.js';
import { TASK_FEATURES } from './features.js';

/** A setup, with the parts that features do not see. */
export interface TaskRunSetup extends TaskSetup {
  policy: readonly Rule<TaskRun>[];
  /** For the items of a large map or pool, whose successes are too many to log. */
  isQuiet?: boolean;
}

/** One attempt at a task run. Features see it as an `ActiveTask`, and add no field to it. */
export class TaskRun implements ActiveTask {
  state: State | undefined;
  runCount = 0;
  stopped: Stop | undefined;
  /** Ends what the attempt is waiting for: its body, or a delay. */
  onStop: (() => void) | undefined;
  /** The runs that the body has submitted. */
  scope: Scope | undefined;
  /** All that was given to `awaitBeforeEnd`. */
  pendingWork: Promise<unknown> | undefined;
  /** Set for a run that an activity was given. */
  delivery: Delivery | undefined;
  /** Whether this attempt is stuck past its timeout on another worker. */
  isOverdue = false;
  readonly context: NodeContext;
  private controller: AbortController | undefined;
  private stopListeners: Set<(stop: Stop) => void> | undefined;

  constructor(
    readonly setup: TaskRunSetup,
    readonly id: string,
    public name: string,
    readonly args: unknown[],
    readonly upstreamIds: readonly string[],
  ) {
    this.context = new TaskContext(this);
  }

  get taskName(): string {
    return this.setup.options.name ?? this.setup.definition.name;
  }

  get tags(): readonly string[] {
    return this.setup.tags;
  }

  get flowRunId(): string | undefined {
    return this.setup.parent.flowRun?.id;
  }

  get flowRun(): FlowRunInfo | undefined {
    return this.setup.parent.flowRun;
  }

  get runSettings(): RunSettings {
    const { retries = 0, retryDelaySeconds, retryJitter, retryIf, timeoutSeconds } = this.setup.options;
    const askRetryIf = retryIf && (({ error }: { error: Error }) => retryIf({ run: this.info, error }));
    // Rules that were written for 0.1.0 call a delay function without the error, and must still compile.
    const delays = retryDelaySeconds as RunSettings['retryDelaySeconds'];
    return { retries, retryDelaySeconds: delays, retryJitter, retryIf: askRetryIf, timeoutSeconds };
  }

  get policy(): readonly Rule<TaskRun>[] {
    return this.setup.policy;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.stopped) this.controller.abort(errorOf(this.stopped.state));
    return this.controller.signal;
  }

  /** The signal is not enumerable, so that the rest can be logged or returned as plain data. */
  get info(): TaskRunInfo {
    const { id, name, taskName, tags, runCount, flowRunId, upstreamIds } = this;
    const info = { id, name, taskName, tags, runCount, flowRunId, upstreamIds };
    return Object.defineProperty(info, 'signal', { get: () => this.signal }) as TaskRunInfo;
  }

  abortSignal(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }

  childScope(create: () => Scope): Scope {
    this.scope ??= create();
    return this.scope;
  }

  whenStopped(listener: (stop: Stop) => void): () => void {
    this.stopListeners ??= new Set();
    this.stopListeners.add(listener);
    return () => void this.stopListeners!.delete(listener);
  }

  stop(stop: Stop): void {
    if (this.stopped) return;
    this.stopped = stop;
    this.controller?.abort(errorOf(stop.state));
    this.scope?.cancelAll(`The task around it was stopped: ${stop.state.message}`);
    this.stopListeners?.forEach((listener) => listener(stop));
    this.onStop?.();
  }

  log(entry: LogEntry): void {
    writeLog(entry, logSourceOf(this.context));
  }

  awaitBeforeEnd(work: Promise<unknown>): void {
    this.pendingWork = this.pendingWork?.then(() => work) ?? work;
  }

  setInterimState(state: State, previous: State | undefined): void {
    this.state = state;
    this.record(state, previous);
  }

  record(state: State, previous: State | undefined): void {
    for (const feature of TASK_FEATURES) feature.onStateChange?.(this, state, previous);
    if (state.isPending() || state.name === 'Running' || this.stopped?.givesBack) return;
    if (!this.setup.isQuiet || state.data instanceof Error) this.log(stateEntry(state));
  }

  onRuleError(err: unknown): void {
    this.log({ level: 'error', args: [{ err }, `An orchestration rule failed: ${messageOf(err)}`] });
  }
}

class TaskContext implements NodeContext {
  readonly flowRun: NodeContext['flowRun'];
  readonly deployment: NodeContext['deployment'];
  readonly services: NodeContext['services'];
  readonly onTaskEnd: NodeContext['onTaskEnd'];
  readonly logPrints: boolean | undefined;

  constructor(readonly run: ActiveTask) {
    const { parent, options } = run.setup;
    this.flowRun = parent.flowRun;
    this.deployment = parent.deployment;
    this.services = parent.services;
    this.onTaskEnd = parent.onTaskEnd;
    this.logPrints = options.logPrints ?? parent.logPrints;
  }

  get origin(): NodeContext['origin'] {
    return this.run.setup.parent.origin;
  }

  get taskRun(): TaskRunInfo {
    return this.run.info;
  }
}
