/*
 * A subflow is a child workflow that outlives its parent's continue-as-new. The execution that started it gets its result
 * from Temporal. A later one cannot, and waits for it in an activity, which also sees a termination.
 */
import { getExternalWorkflowHandle, patched, scheduleActivity, startChild, workflowInfo } from '@temporalio/workflow';
import type { Target } from '../../src/core/definitions/definition.js';
import type { Shield } from '../../src/core/futures/future.js';
import { reportOfFailure, reportOfResult } from '../../src/core/runs/closing.js';
import { generatedRunName } from '../../src/core/runs/generated-name.js';
import type { Launch } from '../../src/core/runs/launch.js';
import {
  ACTIVITY,
  MAX_INLINE_PARAMETERS,
  type Prepared,
  type PrepareRequest,
  type RunReport,
} from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { UsageError } from '../../src/util/errors.js';
import { toTemporalPriority } from '../../src/core/runs/priority.js';
import { explainLongId } from '../../src/util/fit-id.js';
import type { Json } from '../../src/util/json.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import { askNode, issueCommand, whileWorkerLives } from './commands.js';
import type { Engine, EnginePart } from './engine.js';
import type { FlowScope, LiveCall } from './flow-scope.js';
import { priorityOf } from './flow-priority.js';
import { askName } from './naming.js';
import { inlineBytes } from './task-window.js';

const MAX_RUNNING = 200;
const MAX_STARTING_BYTES = 1024 * 1024;
const STARTED = 'started';

/** Waits for any flow run to end. Continue-as-new may drop this wait. */
export async function awaitRun(id: string, prepared: Prepared | undefined): Promise<RunReport> {
  const options = {
    ...whileWorkerLives(prepared),
    summary: asMarkdownText(id.slice(-120)),
    retry: { maximumInterval: 5000, nonRetryableErrorTypes: ['NotFoundError'] },
  };
  for (;;) {
    const report = await issueCommand(() => scheduleActivity<RunReport | null>(ACTIVITY.awaitRun, [id], options));
    if (report) return report;
  }
}

export function cancelChildRun(id: string): void {
  // It may have ended meanwhile.
  issueCommand(() => getExternalWorkflowHandle(id).cancel()).catch(() => undefined);
}

/** A worker on newer code may have other options for the flow, so an answer is not kept for long. */
const SETTINGS_MAX_AGE_MS = 10_000;

/** Prepares a flow that is called many times once, in the parent, which saves each of its runs a local activity. */
class SubflowSettings {
  /** Keyed by all that the answer depends on. The first call with a key only records the key. */
  private readonly answers = new Map<string, Promise<Prepared | null> | undefined>();
  private since = 0;

  /** Gives `undefined` when the run is to prepare itself. */
  prepare(request: PrepareRequest): Promise<Prepared | undefined> | undefined {
    const { flowRunId: id, flowName, parameters, launch, scheduledTime } = request;
    if (Date.now() - this.since > SETTINGS_MAX_AGE_MS) {
      this.answers.clear();
      this.since = Date.now();
    }
    const key = JSON.stringify([flowName, launch.options, launch.variant, launch.tags]);
    if (!this.answers.has(key)) {
      this.answers.set(key, undefined);
      return undefined;
    }
    if (JSON.stringify(parameters).length > MAX_INLINE_PARAMETERS) return undefined;
    const answer = this.answers.get(key) ?? askNode<Prepared | null>(ACTIVITY.prepareAlike, request);
    this.answers.set(key, answer);
    const ofThisRun = { id, name: generatedRunName(id), scheduledTime, parameters: { value: parameters } };
    return answer.then((alike) => (alike ? { ...alike, flowRun: { ...alike.flowRun, ...ofThisRun } } : undefined));
  }
}

interface SubflowsDeps {
  engine: Pick<Engine, 'journal' | 'prepared' | 'flowRun' | 'scope' | 'code' | 'wake' | 'currentShield'>;
  isFlowRun: boolean;
  /** Whether a call must wait until the flow run has the slots around it again. */
  holdsBack(target: Target): boolean;
  /** This run and those above it, as far as they hold slots in order to run. */
  slotHolders(): string[] | undefined;
  noteUnstarted: FlowScope['noteUnstarted'];
}

export class Subflows implements EnginePart {
  private readonly engine: SubflowsDeps['engine'];
  private running = 0;
  /** For each attached run that has not been cancelled: how to cancel it, and the shield around it. */
  private readonly attached = new Map<() => void, Shield | undefined>();
  private readonly queue = new Set<LiveCall>();
  /** Subflows that an earlier execution started. */
  private readonly adopted: LiveCall[] = [];
  /** Those of them whose end is awaited already, while a pause keeps it from the flow. */
  private readonly watched = new Map<LiveCall, Promise<RunReport>>();
  private readonly settings = new SubflowSettings();
  private startingBytes = 0;

  constructor(private readonly deps: SubflowsDeps) {
    this.engine = deps.engine;
  }

  get isBusy(): boolean {
    return this.startingBytes > 0;
  }

  get isRunning(): boolean {
    return this.running > 0;
  }

  /** Treats a run that is no child workflow as a subflow: a stop calls `cancel`, and waits until the run is detached. */
  attach(cancel: () => void): { detach(): void } {
    this.attached.set(cancel, this.engine.currentShield?.());
    return {
      detach: () => {
        const wasCancelled = !this.attached.delete(cancel);
        if (wasCancelled) this.running--;
      },
    };
  }

  stop(): void {
    for (const [cancel, shield] of this.attached) {
      if (shield?.isUp) continue;
      this.attached.delete(cancel);
      this.running++;
      cancel();
    }
  }

  add(call: LiveCall): void {
    const { journal } = this.engine;
    if (journal.progress.has(call.key)) {
      call.future.onCancel = () => cancelChildRun(call.future.id);
      this.adopted.push(call);
      return;
    }
    this.queue.add(call);
    call.future.onCancel = (message) => {
      if (!this.queue.delete(call)) return;
      const state = Cancelled({ message });
      this.deps.noteUnstarted(call.future, state, call.upstream);
      journal.finishSoon(call.key, toReport(state));
    };
  }

  startWork(): void {
    for (const call of this.adopted.splice(0)) this.follow(call, this.watched.get(call) ?? this.endOf(call));
    this.watched.clear();
    for (const call of this.queue) {
      if (this.running >= MAX_RUNNING || this.startingBytes >= MAX_STARTING_BYTES) return;
      if (this.deps.holdsBack(call.group.target)) continue;
      this.queue.delete(call);
      this.follow(call, this.run(call));
    }
  }

  /** A pause may outlast the retention of a subflow that ends meanwhile, so its end is read at once and kept. */
  flush(): void {
    if (this.watched.size === this.adopted.length || !patched('tenuto-watch-subflows')) return;
    for (const call of this.adopted.slice(this.watched.size)) {
      const ending = this.endOf(call);
      this.watched.set(call, ending);
      // `follow` meets a failure.
      ending.then((report) => this.engine.journal.progress.set(call.key, report as Json)).catch(() => undefined);
    }
  }

  private endOf({ key, future }: LiveCall): Promise<RunReport> {
    const progress = this.engine.journal.progress.get(key);
    return progress === STARTED ? awaitRun(future.id, this.engine.prepared) : Promise.resolve(progress as RunReport);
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
      holdersAbove: this.deps.slotHolders(),
      trigger: this.engine.flowRun.trigger,
      blockGrants: this.engine.flowRun.blockGrants,
      refreshesCache: this.engine.flowRun.refreshesCache,
      tags: [...group.tags],
      passesTagsOn: group.tags.length > 0 || undefined,
      upstreamIds,
      map: mapStart
        ? { id: this.engine.scope.subflowId(mapStart), index: future.number - mapStart, size: group.size }
        : undefined,
      upstreamAssets,
      options,
      variant,
      priority: priorityOf(group.target, this.engine.prepared),
      code: this.engine.code,
    };
  }

  private async run(call: LiveCall): Promise<RunReport> {
    const { future, key, args: parameters } = call;
    const { id, name: flowName } = future;
    const problem = this.engine.prepared.hasShortIds && explainLongId('The flow name', flowName);
    if (problem) throw new UsageError(problem);
    const launch = this.launchOf(call);
    const bytes = inlineBytes(call.bytes, this.deps.isFlowRun);
    let isCancelled = false;
    let child;
    future.onCancel = () => {
      isCancelled = true;
    };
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
        priority: toTemporalPriority(launch.priority),
        parentClosePolicy: 'ABANDON' as const,
      };
      child = await issueCommand(() => startChild<(...args: unknown[]) => Promise<unknown>>(flowName, options));
    } finally {
      this.startingBytes -= bytes;
      this.engine.wake();
    }
    this.engine.journal.progress.set(key, STARTED);
    future.onCancel = () => cancelChildRun(id);
    if (isCancelled) cancelChildRun(id);
    return child.result().then(reportOfResult, (error: Error) => reportOfFailure(error.cause ?? error));
  }
}
