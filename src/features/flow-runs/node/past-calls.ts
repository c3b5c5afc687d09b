/* Reads from an ended run's histories what a rerun needs: how it was started, and each call with its outcome. */
import type { WorkflowExecutionDescription } from '@temporalio/client';
import { tsToMs } from '@temporalio/common/lib/time';
import type { Launch } from '../../../core/runs/launch.js';
import type { ResumeRequest, RunReport, TaskOutline } from '../../../core/runs/protocol.js';
import { isCompletedReport } from '../../../core/runs/report.js';
import type { Backend } from '../../../platform/backend.js';
import { readPayload } from '../../../platform/storage/read-payload.js';
import { UsageError } from '../../../util/errors.js';
import { inParallel } from '../../../util/in-parallel.js';
import type { Json } from '../../../util/json.js';
import { afterOf, COMPARED_UPSTREAMS, inputsOf, markedName, inputsOfRuns } from '../../reruns/call-identity.js';
import type { PastCall } from '../../reruns/plan.js';
import type { Reuse } from '../../reruns/run-protocol.js';
import { runRecordOf } from '../summary.js';
import { orderOf, type Row, type Sent, TaskTable } from '../task-table.js';
import { isFinal } from '../times.js';
import type { CallDetails, TaskRunDetails } from '../types.js';
import { executionsOf, type HistoryEvent, historyPages } from './executions.js';
import { awaitReport } from './flow-run-handle.js';
import { HistoryReader } from './history-reader.js';
import { PauseAnswers } from './pause-answers.js';
import { RollbackReader } from './rollback-reader.js';
import { RunInspector } from './run-inspector.js';
import { SubflowEnds } from './subflow-ends.js';

const SUBFLOWS_AT_ONCE = 16;

/** A task run or subflow, with the names by which a user may mean it. */
export interface NamedCall extends Pick<CallDetails, 'map'> {
  id: string;
  runName: string;
  definitionName: string;
  inputs?: string | undefined;
  attempt?: number;
  /** Set for one that completed, but whose inputs no history holds. */
  lacksInputs?: boolean;
  /** Set for a subflow that Temporal has deleted, and whose end its caller did not see. */
  lacksEnd?: boolean;
}

export interface PastRun {
  parameters: Json;
  launch: Launch;
  /** Milliseconds since the epoch. */
  scheduledTime: number;
  calls: PastCall[];
  named: NamedCall[];
}

type ShownRun = Pick<TaskRunDetails, 'name' | 'state' | 'map'>;

interface Made {
  kind: 'task' | 'flow';
  name: string;
  inputs: string | undefined;
  upstreamIds: string[];
  report?: RunReport | undefined;
  /** For a subflow that was itself reused: the run that did the work. */
  reusedId?: string | undefined;
  endOrder?: number;
}

/** Also keeps each run's inputs and last report. */
class CallTable extends TaskTable {
  readonly made = new Map<string, Made>();
  private ends = 0;

  /** An end may be told twice: early, and with the rest of its batch. */
  noteEnd(id: string): void {
    const call = this.made.get(id);
    this.ends++;
    if (call) call.endOrder ??= this.ends;
  }

  override send(activityType: string, outline: TaskOutline, time: number): Sent {
    const sent = super.send(activityType, outline, time);
    const name = outline.taskName ?? activityType;
    const inputs = inputsOfRuns(name, outline);
    for (const [index, row] of sent.entries()) {
      const { id, upstreamIds } = row!;
      const call: Made = this.made.get(id) ?? { kind: 'task', name, inputs: undefined, upstreamIds };
      call.inputs ??= inputs[index];
      this.made.set(id, call);
    }
    return sent;
  }

  protected override settle(row: Row, report: RunReport, time: number): void {
    super.settle(row, report, time);
    this.made.get(row.id)!.report = report;
    if (isCompletedReport(report)) this.noteEnd(row.id);
  }
}

class PastRunReader extends HistoryReader {
  override readonly tasks = new CallTable();
  readonly pauses: PauseAnswers;
  readonly rollbacks: RollbackReader;
  readonly subflowEnds: SubflowEnds;
  start: Pick<PastRun, 'parameters' | 'launch' | 'scheduledTime'> | undefined;

  constructor(private readonly source: Backend) {
    super(source);
    this.pauses = new PauseAnswers(source);
    this.rollbacks = new RollbackReader(source);
    this.subflowEnds = new SubflowEnds(source);
  }

  override async read(event: HistoryEvent): Promise<void> {
    await super.read(event);
    await this.pauses.read(event);
    await this.rollbacks.read(event);
    const ended = await this.subflowEnds.read(event);
    if (ended !== undefined) this.tasks.noteEnd(ended);
    const started = event.workflowExecutionStartedEventAttributes;
    const child = event.startChildWorkflowExecutionInitiatedEventAttributes;
    if (!child && (!started || this.start)) return;
    const [given, launched] = (started ?? child)!.input?.payloads ?? [];
    const parameters = await readPayload<Json>(this.source, given);
    if (given && parameters === undefined && given.data?.length) throw cannotDecode();
    const launch = (await readPayload<Launch | null>(this.source, launched)) ?? { version: 1 };
    if (started) {
      const startTime = tsToMs(event.eventTime);
      const scheduledTime = launch.ready?.prepared.flowRun.scheduledTime ?? launch.scheduledTime ?? startTime;
      this.start = { parameters: parameters ?? {}, launch, scheduledTime };
    } else if (this.subflows.has(child!.workflowId!)) {
      const name = child!.workflowType!.name!;
      const inputs = inputsOf('flow', markedName(name, launch.options), [parameters ?? {}]);
      this.tasks.made.set(child!.workflowId!, { kind: 'flow', name, inputs, upstreamIds: launch.upstreamIds ?? [] });
    }
  }

  protected override noteReuse(reuse: Reuse, time: number): void {
    super.noteReuse(reuse, time);
    const { kind, name, inputs, call, outcome } = reuse;
    if (kind === 'pause') this.pauses.note(name, inputs, outcome as ResumeRequest);
    if (kind !== 'flow') return;
    const report = outcome as RunReport;
    const upstreamIds = call!.upstreamIds ?? [];
    this.tasks.made.set(call!.idPrefix + call!.number, {
      kind,
      name,
      inputs,
      upstreamIds,
      report,
      reusedId: report.reusedFrom,
    });
    this.tasks.noteEnd(call!.idPrefix + call!.number);
  }
}

const cannotDecode = (): UsageError =>
  new UsageError("The run's history cannot be decoded. Set TENUTO_CODEC to the payload codecs that its workers use.");

async function readSubflow(backend: Backend, id: string, shown: ShownRun): Promise<RunReport | undefined> {
  if (!isFinal(shown.state)) {
    throw new UsageError(
      `The subflow ${id} is still ${shown.state.name}. Let it end, or: tenuto flow-run cancel ${id}`,
    );
  }
  return shown.state.type === 'COMPLETED' ? awaitReport(backend, id) : undefined;
}

/** `isUncommitted`: whether its transaction, if it had one, may have been cut short. */
function outcomeOf(id: string, report: RunReport | undefined, isUncommitted: boolean): RunReport | undefined {
  if (!report || !isCompletedReport(report)) return undefined;
  const { state, data, assets, name, taskVersion, reusedFrom = id } = report;
  return { state, data, assets, name, taskVersion, reusedFrom, staged: isUncommitted ? report.staged : undefined };
}

const pastRetention = (id: string): UsageError =>
  new UsageError(
    `Flow run "${id}" cannot be rerun: the start of its history is past the namespace's retention, ` +
      'so not all of its results are known. Start a new run, or if it failed: tenuto flow-run retry',
  );

/** Of a run that has restarted, only the last pass counts. */
async function readHistories(backend: Backend, description: WorkflowExecutionDescription): Promise<PastRunReader> {
  const { workflowId, runId } = description;
  const reader = new PastRunReader(backend);
  for (const execution of await executionsOf(backend, workflowId, runId, [], runRecordOf(description)?.pass)) {
    let count = 0;
    for await (const events of historyPages(backend, { workflowId, runId: execution })) {
      count += events.length;
      for (const event of events) await reader.read(event);
    }
    if (count === 0) throw pastRetention(workflowId);
  }
  const carried = reader.start!.launch.carried as { restart?: unknown } | undefined;
  if (carried && !carried.restart) throw pastRetention(workflowId);
  return reader;
}

export async function readPastRun(backend: Backend, description: WorkflowExecutionDescription): Promise<PastRun> {
  const reader = await readHistories(backend, description);
  const { made } = reader.tasks;
  const { begun, committed } = reader.rollbacks;
  const { reports: subflowEnds } = reader.subflowEnds;
  const { taskRuns, subflows } = await new RunInspector(backend, description.workflowId).inspect();
  const shown = new Map<string, ShownRun>([...taskRuns, ...subflows].map((run) => [run.id, run]));
  const children = [...made].filter(([, { kind, reusedId }]) => kind === 'flow' && !reusedId);
  await inParallel(children, SUBFLOWS_AT_ONCE, async ([id, call]) => {
    // One that Temporal has deleted is not shown.
    call.report = shown.has(id) ? await readSubflow(backend, id, shown.get(id)!) : subflowEnds.get(id);
  });

  const wasCutShort = ['TERMINATED', 'TIMED_OUT'].includes(description.status.name);
  const ordered = [...made].map(([id, call]) => ({ id: call.reusedId ?? id, call, order: orderOf(id) }));
  ordered.sort((a, b) => a.order[1] - b.order[1] || a.order[2] - b.order[2]);
  const calls: PastCall[] = [];
  const named: NamedCall[] = [];
  for (const { id, call, order } of ordered) {
    const { kind, name, inputs, upstreamIds, report, endOrder } = call;
    const { name: runName = id, state, map } = shown.get(id) ?? {};
    const steps = report?.staged?.steps ?? [];
    const isUndone =
      state?.name === 'RolledBack' || state?.name === 'RollbackFailed' || steps.some((step) => begun.has(step.id));
    const isUncommitted = wasCutShort && !steps.some((step) => committed.has(step.id));
    const outcome = isUndone ? undefined : outcomeOf(id, report, isUncommitted);
    named.push({
      id,
      runName,
      definitionName: name,
      map,
      inputs,
      attempt: order[1],
      lacksInputs: outcome && inputs === undefined,
      lacksEnd: kind === 'flow' && !report && !shown.has(id) && !subflowEnds.has(id),
    });
    if (inputs === undefined) continue;
    const upstream = upstreamIds.slice(0, COMPARED_UPSTREAMS).map((each) => made.get(each)?.inputs);
    const identity = { inputs, after: afterOf(upstream), isAfterUnknown: upstream.includes(undefined) };
    calls.push({ id, kind, name, ...identity, attempt: order[1], outcome, endOrder });
  }
  for (const { id, name: runName, taskName, map } of reader.tasks.list()) {
    // It never started, so it runs in any case.
    if (!made.has(id)) named.push({ id, runName, definitionName: taskName, map });
  }
  return { ...reader.start!, calls: [...calls, ...reader.pauses.calls.values()], named };
}
