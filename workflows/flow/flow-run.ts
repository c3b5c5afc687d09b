import { setCurrentDetails, upsertMemo, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { messageOf } from '../../src/util/errors.js';
import { stateEntry } from '../../src/core/run-logger.js';
import type { Rule } from '../../src/core/rules/rule.js';
import type { Prepared } from '../../src/core/runs/protocol.js';
import { type FlowRunInfo, flowRunInfoOf } from '../../src/core/runs/run-info.js';
import { type PauseRecord, RUN_MEMO, type RunRecord } from '../../src/core/runs/run-record.js';
import { searchAttributesOf } from '../../src/core/runs/search-values.js';
import { fromStateRecord, type StateRecord, toStateRecord } from '../../src/core/states/record.js';
import type { State } from '../../src/core/states/state.js';
import type { Engine } from '../engine/engine.js';
import { logFromFlow, sinks } from '../engine/sinks.js';
import { detailsOf } from './details.js';

const MAX_STATES = 100;
const MAX_PAST_MESSAGE_LENGTH = 200;

/** A flow run's state, and what the outside world is told of it. */
export class FlowRunState implements FlowRunInfo {
  declare readonly id: string;
  declare readonly name: string;
  declare readonly flowName: string;
  declare readonly flowVersion: string | undefined;
  declare readonly tags: readonly string[];
  declare readonly parameters: Record<string, unknown>;
  declare readonly parentFlowRunId: string | undefined;
  declare readonly scheduledStartTime: Date;
  declare runCount: number;
  state: State | undefined;
  policy: readonly Rule<FlowRunState>[] = [];
  pause: PauseRecord | undefined;
  readonly prepared: Prepared;
  private readonly states: StateRecord[];
  private isPublished = false;
  private shown = '';

  constructor(
    private readonly engine: Engine,
    parameters: unknown,
    record: RunRecord | undefined,
  ) {
    this.prepared = engine.prepared;
    this.states = record?.states ?? [];
    this.state = record && fromStateRecord(record.states.at(-1)!);
    this.pause = record?.pause;
    engine.flowRun.runCount = record?.runCount ?? 0;
    Object.assign(
      this,
      flowRunInfoOf(engine.flowRun, () => parameters),
    );
    this.share();
  }

  /** Every change of state ends here. */
  record(state: State): void {
    const previous = this.states.at(-1);
    if (previous?.message) previous.message = previous.message.slice(0, MAX_PAST_MESSAGE_LENGTH);
    if (this.states.push(toStateRecord(state)) > MAX_STATES) this.states.shift();
    this.share();
    this.markChanged();
    this.engine.events.announce(state, previous?.type);
    if (!state.isPending()) logFromFlow(this.engine, stateEntry(state));
  }

  onRuleError(err: unknown): void {
    logFromFlow(this.engine, { level: 'error', args: [{ err }, `An orchestration rule failed: ${messageOf(err)}`] });
  }

  markChanged(): void {
    this.isPublished = false;
    this.engine.nudge();
  }

  save(): RunRecord {
    const { name, flowVersion, tags, deployment, parentId, runCount } = this.engine.flowRun;
    const unstarted = this.engine.scope?.unstarted.length ? this.engine.scope.unstarted : undefined;
    const { states, pause } = this;
    return { version: 1, name, flowVersion, tags, deployment, parentId, runCount, states, pause, unstarted };
  }

  /** Called when the run is about to wait or close, so that states which pass within one step cost no message. */
  publish(): void {
    if (!this.state) return;
    const progress = {
      name: this.name,
      state: this.state.name,
      ...(this.engine.scope?.counts ?? { total: 0, ended: 0 }),
    };
    const shown = `${progress.state} ${progress.ended} ${progress.total}`;
    if (this.isPublished && shown === this.shown) return;
    this.shown = shown;
    setCurrentDetails(detailsOf(this, progress));
    if (this.prepared.showsProgress) sinks.progress(progress);
    if (this.isPublished) return;
    this.isPublished = true;
    const record = this.save();
    upsertMemo({ [RUN_MEMO]: record });
    if (!this.prepared.hasSearchAttributes) return;
    const current = workflowInfo().typedSearchAttributes;
    const changed = searchAttributesOf(record).filter(({ key, value }) => String(current.get(key)) !== String(value));
    if (changed.length > 0) upsertSearchAttributes(changed);
  }

  /** Brings what tasks and `runtime` see up to date. */
  private share(): void {
    const { engine } = this;
    engine.flowRun.runCount = this.runCount;
    engine.context = {
      flowRun: { ...flowRunInfoOf(engine.flowRun, () => this.parameters) },
      deployment: engine.flowRun.deployment,
    };
  }
}
