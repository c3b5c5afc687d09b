import type { WorkflowExecutionDescription } from '@temporalio/client';
import { runUiUrl } from '../ui-url.js';
import type { Backend } from '../../../platform/backend.js';
import { describeRun } from './flow-run-handle.js';
import { warnOnce } from '../../../platform/warn-once.js';
import { runArtifactsReader } from '../../artifacts/node/list-artifacts.js';
import type { ArtifactSummary } from '../../artifacts/types.js';
import { messageOf, NotFoundError } from '../../../util/errors.js';
import { inParallel } from '../../../util/in-parallel.js';
import type { StateRecord } from '../../../core/states/record.js';
import { decodeValue } from '../../../core/values/decode.js';
import { readableJson } from '../../../core/values/readable-json.js';
import { describeExecution, executionsOf, type HistoryEvent, historyPages, passOf } from './executions.js';
import { HistoryReader } from './history-reader.js';
import { RollbackReader } from './rollback-reader.js';
import { withWholeRecord } from './run-blobs.js';
import { isFlowRun, runRecordOf, statesOf, summarizeRun } from '../summary.js';
import { isFinal, optionalIsoTime, summarizeState } from '../times.js';
import type { FlowRunDetails, StateSummary, SubflowDetails } from '../types.js';

const SUBFLOWS_AT_ONCE = 16;
/** A flow that never ends has more than could be read. */
const SHOWN_PASSES = 10;

/** Like `describeRun`, but refuses a workflow that is known to be no flow run. */
export async function describeFlowRun(backend: Backend, id: string): ReturnType<typeof describeRun> {
  const found = await describeRun(backend, id);
  const { description, isOpen } = found;
  if (isFlowRun(description) || (isOpen && !description.type.startsWith('tenuto-'))) return found;
  throw new NotFoundError(`"${id}" is a Temporal workflow, but no flow run. List the runs with: tenuto flow-run ls`);
}

function withoutArtifacts(error: unknown): ArtifactSummary[] {
  warnOnce(`The run's artifacts are not shown. ${messageOf(error)}`);
  return [];
}

function withRollbacks<Run extends { id: string; state: StateSummary }>(runs: Run[], states: Map<string, StateRecord>) {
  return runs.map((run): Run => (states.has(run.id) ? { ...run, state: summarizeState(states.get(run.id)!) } : run));
}

/** Reads a run, with no worker. Asked again, it takes in only what has happened since. */
export class RunInspector {
  private readonly reader: HistoryReader;
  private readonly readArtifacts: () => Promise<ArtifactSummary[]>;
  private readonly rollbacks: RollbackReader;
  private caller: RunInspector | undefined;
  private executions: string[] = [];
  private readPass = 1;
  private position = { execution: 0, eventId: 0 };
  private readonly subflows = new Map<string, SubflowDetails>();

  constructor(
    private readonly backend: Backend,
    private readonly id: string,
  ) {
    this.reader = new HistoryReader(backend);
    this.rollbacks = new RollbackReader(backend);
    this.readArtifacts = runArtifactsReader(backend.blobs, id);
  }

  async inspect(): Promise<FlowRunDetails> {
    const { backend, id, reader } = this;
    const { description, isOpen } = await describeFlowRun(backend, id);
    await this.catchUp(description);
    for (const pending of description.raw.pendingActivities ?? []) await reader.readPending(pending);

    const states = statesOf(description);
    if (description.status.name === 'TERMINATED' && reader.terminationReason) {
      states.at(-1)!.message = `The run's workflow was terminated: ${reader.terminationReason}`;
    }
    const { flowVersion, pause, pass = 1 } = runRecordOf(description) ?? {};
    const rolledBack = await this.readRolledBack(isOpen);
    const uiUrl = runUiUrl(backend.target, id);
    return {
      ...summarizeRun(description),
      state: summarizeState(states.at(-1)!),
      isOpen,
      flowVersion,
      taskQueue: description.taskQueue,
      parameters: readableJson(decodeValue(reader.parameters ?? {})),
      pass,
      stateHistory: states.map(summarizeState),
      pause: pause && isOpen ? { ...pause, deadline: optionalIsoTime(pause.deadline) } : undefined,
      taskRuns: withRollbacks(reader.tasks.list(isOpen ? undefined : states.at(-1)), rolledBack),
      subflows: withRollbacks(await this.readSubflows(), rolledBack),
      artifacts: await this.readArtifacts().catch(withoutArtifacts),
      uiUrl: uiUrl && `${uiUrl}/${description.runId}`,
    };
  }

  /** What a subflow has handed to its caller's transaction is rolled back in that run's history. */
  private async readRolledBack(isOpen: boolean): Promise<Map<string, StateRecord>> {
    const { states, callerId } = this.rollbacks;
    const description = callerId === undefined || isOpen ? undefined : await describeExecution(this.backend, callerId);
    if (!description) return states;
    this.caller ??= new RunInspector(this.backend, callerId!);
    await this.caller.catchUp(description);
    return new Map([...states, ...(await this.caller.readRolledBack(description.status.name === 'RUNNING'))]);
  }

  private async catchUp(description: WorkflowExecutionDescription): Promise<void> {
    const { workflowId, runId, historyLength } = description;
    if (this.executions.at(-1) === runId && this.position.eventId >= historyLength) return;
    const pass = runRecordOf(description)?.pass ?? 1;
    // A watcher that has begun misses no pass.
    const firstPass = this.executions.length > 0 ? 1 : pass - SHOWN_PASSES + 1;
    this.executions = await executionsOf(this.backend, workflowId, runId, this.executions, firstPass);
    for (;;) {
      const { position } = this;
      const execution = { workflowId, runId: this.executions[position.execution]! };
      // No further than the description, so that the run's state and its tasks are of one moment.
      const last = execution.runId === runId ? historyLength : Infinity;
      for await (const events of historyPages(this.backend, execution)) {
        for (const event of events) {
          const eventId = Number(event.eventId);
          if (eventId <= position.eventId || eventId > last) continue;
          if (eventId === 1 && pass > 1) await this.notePass(event);
          await this.reader.read(event);
          await this.rollbacks.read(event);
          position.eventId = eventId;
        }
      }
      if (position.execution === this.executions.length - 1) return;
      this.position = { execution: position.execution + 1, eventId: 0 };
    }
  }

  /** Each pass has parameters of its own. */
  private async notePass({ workflowExecutionStartedEventAttributes: started }: HistoryEvent): Promise<void> {
    const pass = await passOf(this.backend, started);
    if (pass !== this.readPass) this.reader.parameters = undefined;
    this.readPass = pass;
  }

  private async readSubflows(): Promise<SubflowDetails[]> {
    const { subflows, reader, backend } = this;
    const unsettled = [...reader.subflows].filter(([id]) => !subflows.has(id) || !isFinal(subflows.get(id)!.state));
    await inParallel(unsettled, SUBFLOWS_AT_ONCE, async ([id, call]) => {
      const description = await describeExecution(backend, id);
      if (description)
        subflows.set(id, { ...summarizeRun(await withWholeRecord(backend.blobs, description)), ...call });
    });
    return [...reader.subflows.keys()].flatMap((id) => subflows.get(id) ?? []);
  }
}
