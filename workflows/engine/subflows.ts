/*
 * A subflow is a child workflow that outlives its parent's continue-as-new. The execution that started it hears of its
 * end from Temporal. A later one cannot, and waits for it in an activity, which also sees a termination.
 */
import { getExternalWorkflowHandle, scheduleActivity, startChild, workflowInfo } from '@temporalio/workflow';
import { reportOfFailure, reportOfResult } from '../../src/core/runs/closing.js';
import { generatedRunName } from '../../src/core/runs/generated-name.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { ACTIVITY, type PrepareRequest, type RunReport } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import { own, WHILE_ALIVE } from './commands.js';
import type { Engine } from './engine.js';
import type { LiveCall } from './flow-scope.js';
import { askName } from './naming.js';
import { SubflowSettings } from './subflow-settings.js';
import { inlineBytes } from './task-window.js';

const MAX_RUNNING = 200;
const MAX_STARTING_BYTES = 1024 * 1024;
const STARTED = 'started';

/** Waits for any flow run to end. Continue-as-new may drop this wait. */
export async function awaitRun(id: string): Promise<RunReport> {
  const options = {
    ...WHILE_ALIVE,
    summary: asMarkdownText(id.slice(-120)),
    retry: { maximumInterval: 5000, nonRetryableErrorTypes: ['NotFoundError'] },
  };
  for (;;) {
    const report = await own(() => scheduleActivity<RunReport | null>(ACTIVITY.awaitRun, [id], options));
    if (report) return report;
  }
}

export function cancelChildRun(id: string): void {
  // It may have ended meanwhile.
  own(() => getExternalWorkflowHandle(id).cancel()).catch(() => undefined);
}

export class Subflows {
  running = 0;
  private readonly queue = new Set<LiveCall>();
  private readonly adopted: LiveCall[] = [];
  private readonly settings = new SubflowSettings();
  private startingBytes = 0;

  constructor(private readonly engine: Engine) {}

  get isBusy(): boolean {
    return this.startingBytes > 0;
  }

  add(call: LiveCall): void {
    const { journal, scope } = this.engine;
    if (journal.progress.has(call.key)) {
      call.future.onCancel = () => cancelChildRun(call.future.id);
      this.adopted.push(call);
      return;
    }
    this.queue.add(call);
    call.future.onCancel = (message) => {
      if (!this.queue.delete(call)) return;
      const state = Cancelled({ message });
      scope.noteUnstarted(call.future, state, call.upstream);
      journal.finishSoon(call.key, toReport(state));
    };
  }

  flush(): void {
    for (const call of this.adopted.splice(0)) this.follow(call, awaitRun(call.future.id));
    for (const call of this.queue) {
      if (this.running >= MAX_RUNNING || this.startingBytes >= MAX_STARTING_BYTES) return;
      if (this.engine.slots.holds.holdsBack(call.group.target)) continue;
      this.queue.delete(call);
      this.follow(call, this.run(call));
    }
  }

  private follow({ future, key }: LiveCall, ending: Promise<RunReport>): void {
    this.running++;
    future.interim = new State('RUNNING');
    void ending
      .catch((error: unknown) => toReport(failedWith(error)))
      .then((report) => {
        this.running--;
        this.engine.journal.finish(key, report);
      });
  }

  private launchOf({ future, group, upstream, upstreamAssets }: LiveCall): Launch {
    const { data: options, variant } = group.target;
    const upstreamIds = [...upstream, ...group.upstream].slice(0, 1000).map(({ id }) => id);
    const { workflowId: parentId } = workflowInfo();
    const { mapStart } = group;
    return {
      version: 1,
      parentId,
      trigger: this.engine.flowRun.trigger,
      tags: [...group.tags],
      upstreamIds,
      map: mapStart
        ? { id: this.engine.scope.idPrefix + mapStart, index: future.number - mapStart, size: group.size }
        : undefined,
      upstreamAssets,
      options,
      variant,
      code: this.engine.code,
    };
  }

  private async run(call: LiveCall): Promise<RunReport> {
    const { future, key, args: parameters } = call;
    const { id, name: flowName } = future;
    const launch = this.launchOf(call);
    const bytes = inlineBytes(call.bytes);
    let isCancelled = false;
    let child;
    future.onCancel = () => (isCancelled = true);
    this.startingBytes += bytes;
    try {
      const request: PrepareRequest = { flowRunId: id, flowName, parameters, launch, scheduledTime: Date.now() };
      if (launch.options?.flowRunName || this.engine.prepared.namedFlows.includes(flowName)) {
        launch.name = await askName(request);
      } else {
        const prepared = await this.settings.prepare(request);
        if (prepared) launch.ready = { code: launch.code, prepared };
      }
      // The UI's timeline labels a child by its summary alone, and a generated name says nothing of the flow.
      const staticSummary = asMarkdownText(launch.name ?? `${flowName.slice(0, 100)} • ${generatedRunName(id)}`);
      const options = {
        workflowId: id,
        args: [parameters, launch],
        staticSummary,
        parentClosePolicy: 'ABANDON' as const,
      };
      child = await own(() => startChild<(...args: unknown[]) => Promise<unknown>>(flowName, options));
    } finally {
      this.startingBytes -= bytes;
      this.engine.nudge();
    }
    this.engine.journal.progress.set(key, STARTED);
    future.onCancel = () => cancelChildRun(id);
    if (isCancelled) cancelChildRun(id);
    return child.result().then(reportOfResult, (error: Error) => reportOfFailure(error.cause ?? error));
  }
}
