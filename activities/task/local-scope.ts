import { AsyncResource } from 'node:async_hooks';
import pLimit from 'p-limit';
import { noteReportedAssets, type RunLineage } from '../../src/features/assets/run-lineage.js';
import { isFlowTarget, type Target, type TaskDefinition } from '../../src/core/definitions/definition.js';
import type { RunFutureList } from '../../src/core/futures/future-list.js';
import type { RunFuture } from '../../src/core/futures/future.js';
import { mergeArguments } from '../../src/core/futures/map-arguments.js';
import { type Call, type CallGroup, Scope } from '../../src/core/scope.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { stateEntry } from '../../src/core/run-logger.js';
import { propose } from '../../src/core/rules/propose.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { reportedAssets, setUpstreamAssets } from '../assets/run-assets.js';
import { contexts, logSourceOf, type NodeContext } from '../context.js';
import { runAttempt, waitInProcess } from './attempt.js';
import { setUpTask } from './setup.js';
import { TaskRun, type TaskRunSetup } from './task-run.js';

const MAX_AT_ONCE = 1000;

/** Runs a flow to its end for a caller in Node. */
export type FlowCaller = (call: Call, parent: NodeContext) => Promise<State>;

/** Tasks that are called in a task, or outside any flow. They run in this process, under the same rules. */
export class LocalScope extends Scope {
  declare lineage: RunLineage | undefined;
  private readonly setups = new WeakMap<CallGroup, TaskRunSetup>();
  private readonly limit = pLimit(MAX_AT_ONCE);
  private readonly runs = new WeakMap<RunFuture, TaskRun>();
  /** A run that waits for a future is started by whoever settles it, who may be serving another request. */
  private readonly callers = new WeakMap<Target, AsyncResource>();

  constructor(
    idPrefix: string,
    private readonly parent: NodeContext,
    private readonly callFlow: FlowCaller,
  ) {
    super(idPrefix, Infinity);
  }

  override interimStateOf(future: RunFuture): State {
    return this.runs.get(future)?.state ?? super.interimStateOf(future);
  }

  override submit(target: Target, args: unknown[], tags: readonly string[]): RunFuture {
    return super.submit(this.withCaller(target), args, tags);
  }

  override map(target: Target, args: unknown[], tags: readonly string[]): RunFutureList {
    return super.map(this.withCaller(target), args, tags);
  }

  /** A copy of the target for one call, by which `start` finds that call's async context. */
  private withCaller(target: Target): Target {
    const copy = { ...target };
    this.callers.set(copy, new AsyncResource('TenutoCall'));
    return copy;
  }

  protected override start(call: Call): void {
    this.callers.get(call.group.target)!.runInAsyncScope(() => this.enqueue(call));
  }

  private enqueue(call: Call): void {
    const { future, group } = call;
    future.onCancel = (message) => future.settle(Cancelled({ message }));
    const run = (): Promise<State> =>
      isFlowTarget(group.target) ? this.callFlow(call, this.parent) : this.runTask(call);
    void this.limit(async () => {
      // It was cancelled while it was queued.
      if (future.ended) return;
      future.settle(await contexts.run(this.parent, run).catch(failedWith));
    });
  }

  protected override onUnstarted(future: RunFuture): void {
    writeLog(stateEntry(future.ended!), { ...logSourceOf(this.parent), taskName: future.name, taskRunId: future.id });
  }

  private async runTask({ future, group, args, upstream, upstreamAssets }: Call): Promise<State> {
    const setup = this.setups.get(group) ?? setUpTask(group.target as Target<TaskDefinition>, group.tags, this.parent);
    setup.isQuiet = group.size > 100;
    this.setups.set(group, setup);
    const allArgs = mergeArguments(args, group.shared, group.sharedPositions);
    const upstreamIds = [...upstream, ...group.upstream].map(({ id }) => id);
    let cancelled: State | undefined;
    let run = new TaskRun(
      setup,
      future.id,
      `${setup.options.name ?? future.name}-${future.number}`,
      allArgs,
      upstreamIds,
    );
    future.onCancel = (message) => {
      cancelled = Cancelled({ message });
      run.stop({ state: cancelled, hasGrace: true });
    };
    for (;;) {
      this.runs.set(future, run);
      setUpstreamAssets(run, upstreamAssets?.assets);
      const { waitSeconds, reportable } = await runAttempt(run);
      if (waitSeconds === undefined) {
        if (reportable) await reportable;
        const assets = reportedAssets(run);
        if (assets) noteReportedAssets(this, { future, group }, assets);
        return run.state!;
      }
      // A body that timed out may still be running, and keeps its own aborted signal.
      const { state, runCount } = run;
      run = Object.assign(new TaskRun(setup, run.id, run.name, allArgs, upstreamIds), { state, runCount });
      if (!cancelled) await waitInProcess(run, waitSeconds);
      if (!cancelled) continue;
      await propose(run, cancelled, true);
      return run.state!;
    }
  }
}
