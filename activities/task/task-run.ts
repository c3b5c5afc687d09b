import type { TaskDefinition } from '../../src/core/definitions/definition.js';
import type { TaskOptions } from '../../src/core/definitions/options.js';
import { messageOf } from '../../src/util/errors.js';
import type { Scope } from '../../src/core/scope.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { type LogEntry, stateEntry } from '../../src/core/run-logger.js';
import type { Rule } from '../../src/core/rules/rule.js';
import type { TaskRunInfo } from '../../src/core/runs/run-info.js';
import { errorOf, type State } from '../../src/core/states/state.js';
import type { RunAssets } from '../assets/run-assets.js';
import { logSourceOf, type NodeContext } from '../context.js';
import { announceTaskState } from '../events/emit.js';
import type { BatchSlotGroup } from '../limits/batch-slot-group.js';
import type { TaskSlot } from '../limits/task-slots.js';

/** What the runs of one call or map share. */
export interface TaskSetup {
  definition: TaskDefinition;
  options: TaskOptions;
  tags: readonly string[];
  policy: readonly Rule<TaskRun>[];
  /** The flow run or task run around it. */
  parent: NodeContext;
  /** Whether its result leaves this process. */
  travels: boolean;
  /** For the items of a large map, whose successes are too many to log. */
  isQuiet?: boolean;
  threads?: number | undefined;
  /** Set when a flow has sent the runs, and so can keep those that must wait for a slot. */
  slotGroup?: BatchSlotGroup;
  /** What the events of their state changes have in common. */
  eventContext?: NodeContext['origin'];
}

export interface Stop {
  /** What the attempt ends in. */
  state: State;
  /** Whether the body is given time to end. */
  hasGrace?: boolean;
  /** Whether the attempt counts for nothing, because this worker is leaving it to another. */
  givesBack?: boolean;
}

/** A task run, in the process that runs its present attempt. */
export class TaskRun implements TaskRunInfo {
  state: State | undefined;
  runCount = 0;
  stopped: Stop | undefined;
  onStop: (() => void) | undefined;
  /** The runs that the body has submitted. */
  scope: Scope | undefined;
  cacheKey: string | undefined;
  slot: TaskSlot | undefined;
  /** Its place in the line for a slot, before this attempt has taken it over or after it has left it to the flow. */
  parked: ParkedSlot | undefined;
  /** Its events that are still on their way. */
  sending: Promise<unknown> | undefined;
  assets: RunAssets | undefined;
  /** The assets that its inputs stem from. */
  upstreamAssets: readonly string[] | undefined;
  readonly context: NodeContext;
  private controller: AbortController | undefined;
  private stopListeners: Set<(stop: Stop) => void> | undefined;

  constructor(
    readonly setup: TaskSetup,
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

  get policy(): readonly Rule<TaskRun>[] {
    return this.setup.policy;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.stopped) this.controller.abort(errorOf(this.stopped.state));
    return this.controller.signal;
  }

  /** What users' code sees: plain data, with the signal left out of copies so that it can be logged or returned. */
  get info(): TaskRunInfo {
    const { id, name, taskName, tags, runCount, flowRunId, upstreamIds } = this;
    const info = { id, name, taskName, tags, runCount, flowRunId, upstreamIds };
    return Object.defineProperty(info, 'signal', { get: () => this.signal }) as TaskRunInfo;
  }

  /** Tells the body, and leaves it to the body how the attempt ends. */
  abortSignal(reason: unknown): void {
    (this.controller ??= new AbortController()).abort(reason);
  }

  /** Unlike the signal, this tells only of a stop. Returns a function that withdraws the listener. */
  whenStopped(listener: (stop: Stop) => void): () => void {
    (this.stopListeners ??= new Set()).add(listener);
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

  awaitBeforeEnd(sent: Promise<unknown>): void {
    this.sending = this.sending?.then(() => sent) ?? sent;
  }

  record(state: State, previous: State | undefined): void {
    announceTaskState(this, state, previous?.type);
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
  readonly logPrints: boolean | undefined;

  constructor(readonly run: TaskRun) {
    const { parent, options } = run.setup;
    ({ flowRun: this.flowRun, deployment: this.deployment, services: this.services } = parent);
    this.logPrints = options.logPrints ?? parent.logPrints;
  }

  get origin(): NodeContext['origin'] {
    return this.run.setup.parent.origin;
  }

  get taskRun(): TaskRunInfo {
    return this.run.info;
  }
}
