import { setCurrentDetails, upsertMemo, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { messageOf } from '../../src/util/errors.js';
import { stateEntry } from '../../src/core/run-logger.js';
import type { Rule, RunSettings } from '../../src/core/rules/rule.js';
import {
  ACTIVITY,
  type Prepared,
  type RetryDelayAnswer,
  type RetryDelayRequest,
} from '../../src/core/runs/protocol.js';
import { type FlowRunInfo, flowRunInfoOf } from '../../src/core/runs/run-info.js';
import { type PauseRecord, runMemo, type RunRecord } from '../../src/core/runs/run-record.js';
import { searchAttributesOf } from '../../src/core/runs/search-values.js';
import { fromStateRecord, type StateRecord, toStateRecord } from '../../src/core/states/record.js';
import { State } from '../../src/core/states/state.js';
import { fieldLines } from '../../src/core/runs/input-fields.js';
import type { Progress } from '../../src/core/runs/sinks.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { askNode } from '../engine/commands.js';
import { asMarkdownText } from '../../src/util/markdown.js';
import type { Engine } from '../engine/engine.js';
import { logFromFlow, type LoggingEngine, sinks } from '../engine/sinks.js';
import type { FlowEvents } from '../events/run-events.js';
import { truncate } from '../../src/util/well-formed.js';

const MAX_STATES = 100;
const MAX_PAST_MESSAGE_LENGTH = 200;

/** A flow run's state, and its publication in the memo, search attributes, events and logs. */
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
    private readonly engine: LoggingEngine & Pick<Engine, 'flowRun' | 'context' | 'wake' | 'pass'>,
    private readonly events: Pick<FlowEvents, 'announce'>,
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
    this.updateContext();
  }

  get flowRun(): FlowRunInfo | undefined {
    return this.engine.context.flowRun;
  }

  get runSettings(): RunSettings {
    const { retries = 0, retryDelays, timeoutSeconds } = this.prepared;
    return { retries, retryDelaySeconds: retryDelays, timeoutSeconds };
  }

  /** `undefined` when the delays were listed at the start. */
  askRetryDelay(error: Error): Promise<number> | undefined {
    const { retryDelayOf } = this.prepared;
    if (!retryDelayOf) return undefined;
    const request: RetryDelayRequest = {
      ...retryDelayOf,
      retry: this.runCount,
      error: encodeValue(error, { lenient: true }),
    };
    return askNode<RetryDelayAnswer>(ACTIVITY.retryDelay, request).then((answer) => {
      if ('thrown' in answer) throw decodeValue(answer.thrown);
      return answer.seconds;
    });
  }

  /** Every change of state ends here. */
  record(state: State): void {
    const previous = this.states.at(-1);
    if (previous?.message) previous.message = truncate(previous.message, MAX_PAST_MESSAGE_LENGTH);
    this.states.push(toStateRecord(state));
    if (this.states.length > MAX_STATES) this.states.shift();
    this.updateContext();
    this.markChanged();
    this.events.announce(state, previous?.type);
    if (!state.isPending()) logFromFlow(this.engine, stateEntry(state));
  }

  /** Each pass has all the flow's retries. */
  beginNextPass(): void {
    const wasRetrying = this.runCount > 1;
    this.engine.pass++;
    this.runCount = 1;
    this.updateContext();
    this.markChanged();
    logFromFlow(this.engine, { level: 'info', args: [`Restarting, for pass ${this.engine.pass}`] });
    if (!wasRetrying) return;
    this.state = new State('RUNNING');
    this.record(this.state);
  }

  onRuleError(err: unknown): void {
    logFromFlow(this.engine, { level: 'error', args: [{ err }, `An orchestration rule failed: ${messageOf(err)}`] });
  }

  markChanged(): void {
    this.isPublished = false;
    this.engine.wake();
  }

  save(): RunRecord {
    const { name, flowVersion, tags, deployment, parentId, runCount } = this.engine.flowRun;
    const unstarted = this.engine.scope?.unstarted.length ? this.engine.scope.unstarted : undefined;
    const { states, pause } = this;
    const pass = this.engine.pass > 1 ? this.engine.pass : undefined;
    return { version: 1, name, flowVersion, tags, deployment, parentId, runCount, pass, states, pause, unstarted };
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
    upsertMemo(runMemo(record));
    if (!this.prepared.hasSearchAttributes) return;
    const current = workflowInfo().typedSearchAttributes;
    const changed = searchAttributesOf(record).filter(({ key, value }) => String(current.get(key)) !== String(value));
    if (changed.length > 0) upsertSearchAttributes(changed);
  }

  /** Brings what tasks and `runtime` see up to date. */
  private updateContext(): void {
    const { engine } = this;
    engine.flowRun.runCount = this.runCount;
    engine.context = {
      flowRun: { ...flowRunInfoOf(engine.flowRun, () => this.parameters) },
      deployment: engine.flowRun.deployment,
    };
  }
}

const MAX_FIELDS = 40;

const shellWord = (text: string): string => (/^[\w.:/@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);

/** Indented rather than fenced, so that nothing in the text can end the block. */
const codeBlock = (text: string): string => text.replace(/^/gm, '    ');

/** The run's "current details" in Temporal's UI, as Markdown. */
function detailsOf({ id, state, pause }: FlowRunState, { name, total, ended }: Progress): string {
  const message = state!.message ? `: ${asMarkdownText(truncate(state!.message, 500))}` : '';
  const paragraphs = [`**${asMarkdownText(name)}** is **${asMarkdownText(state!.name)}**${message}`];
  if (total > 0) paragraphs.push(`${ended} of ${total} task and subflow runs have ended.`);
  if (!pause) return paragraphs.join('\n\n');

  const { key, inputSchema, refusal } = pause;
  if (refusal) paragraphs.push(`The last resume was refused: ${asMarkdownText(refusal)}`);
  if (inputSchema) {
    const lines = fieldLines(inputSchema).slice(0, MAX_FIELDS);
    paragraphs.push(
      'It waits for this input:',
      lines.map((line) => `- ${asMarkdownText(truncate(line, 200))}`).join('\n'),
    );
  }
  paragraphs.push(
    'To go on, send the signal `resume` with:',
    codeBlock(`{ "key": ${JSON.stringify(key)}${inputSchema ? ', "input": { … }' : ''} }`),
    'or run:',
    codeBlock(`tenuto flow-run resume ${shellWord(id)}${inputSchema ? " --input '{ … }'" : ''}`),
  );
  return paragraphs.join('\n\n');
}
