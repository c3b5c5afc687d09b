import { noteReportedAssets, RunLineage } from '../../src/features/assets/run-lineage.js';
import type { JoiningOptions } from '../../src/features/transactions/run-protocol.js';
import { isFlowTarget, labelOf, type Target } from '../../src/core/definitions/definition.js';
import { TenutoError } from '../../src/util/errors.js';
import type { RunFuture } from '../../src/core/futures/future.js';
import { type Call, type CallGroup, Scope } from '../../src/core/scope.js';
import type { Json } from '../../src/util/json.js';
import { encodeParameters } from '../../src/core/parameters/validate.js';
import type { Launch } from '../../src/core/runs/launch.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import { fromReport, isCompletedReport } from '../../src/core/runs/report.js';
import type { PauseRecord, UnstartedRun } from '../../src/core/runs/run-record.js';
import { fromStateRecord, toStateRecord } from '../../src/core/states/record.js';
import { Cancelled } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { digest } from '../../src/util/digest.js';
import { fitId, MAX_ID_BYTES, utf8Bytes } from '../../src/util/fit-id.js';
import { type JsonText, toJsonText } from '../../src/util/long-json.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { EndedRuns } from './ended-runs.js';
import type { Engine } from './engine.js';
import type { Settlement } from './journal.js';
import { truncate } from '../../src/util/well-formed.js';

const MAX_UNSTARTED = 200;
const MAX_UNHASHED_LENGTH = 28;

/** A call that the journal has no answer for. */
export interface LiveCall {
  future: RunFuture;
  group: CallGroup;
  key: string;
  /** Encoded: a task's arguments without the shared ones, or a subflow's parameters. */
  args: Json;
  bytes: number;
  shared: SharedInputs;
  upstream: readonly RunFuture[];
  upstreamAssets: Call['upstreamAssets'];
}

export type StartedCall = Pick<LiveCall, 'future' | 'group' | 'args' | 'shared' | 'upstream'>;

declare module '../../src/core/definitions/definition.js' {
  interface Target<D> {
    /** Set in a transaction. Sees each run once its inputs are there, and gives the function that sees its report. */
    readonly onStart?: (call: StartedCall) => (report: RunReport) => void;
  }
}

/** In a rerun, it stands between the flow's calls and their work. */
export interface CallReuse {
  readonly lineage: RunLineage;
  /** Sees every call. `run` is given unless the journal has its answer. */
  call(call: LiveCall, run: (() => void) | undefined): void;
  /** `key` is that of the pause's call in the journal. */
  pause(key: string, pause: Pick<PauseRecord, 'key' | 'inputSchema'>, open: () => void): void;
  noteReport(future: RunFuture, report: RunReport): void;
}

interface FlowScopeDeps {
  engine: Pick<Engine, 'journal' | 'isStopping' | 'reuse'>;
  tasks: { add(call: LiveCall): void };
  subflows: { add(call: LiveCall): void };
  /** Logs the state of a run that never started, and emits its event. */
  reportUnstarted(future: RunFuture, state: State): void;
  /** Asked once, when a subflow's id first turns out too long. */
  shortensIds(): boolean;
}

interface SharedInputs {
  args: Json | undefined;
  bytes: number;
  identity: string;
}

/** What a flow retry need not do again: completed runs, pauses that were resumed, events, and the name of its artifacts' maker. */
export function isReusable([key, outcome]: Settlement): boolean {
  return (
    /^(pause|event|artifacts) /.test(key) || (/^(task|flow) /.test(key) && isCompletedReport(outcome as RunReport))
  );
}

const shorten = (text: JsonText): string =>
  typeof text === 'string' && text.length <= MAX_UNHASHED_LENGTH ? text : digest(text);

/** Errors and arrays travel with more than a call's key holds. */
const holdsMoreThanKey = (text: JsonText): boolean =>
  /"\$tenuto":"(Error|Array)"/.test(typeof text === 'string' ? text : text.outline);

const textInKey = (inputs: unknown, text: JsonText): JsonText =>
  holdsMoreThanKey(text) ? toJsonText(encodeValue(inputs, { isJournalKey: true })) : text;

/** The tasks and subflows of one flow attempt. Each goes through the journal, by its name and inputs. */
export class FlowScope extends Scope {
  declare lineage: RunLineage | undefined;
  readonly unstarted: UnstartedRun[] = [];
  readonly endedRuns = new EndedRuns();
  /** For a subflow that has returned: the assets that its result stems from. */
  resultAssets: string[] | undefined;
  /** For a subflow that has completed in its caller's transaction. */
  staged: RunReport['staged'];
  private readonly errors = new WeakSet<object>();
  /** Calls that share nothing have one entry for their definition. */
  private readonly sharedInputs = new WeakMap<CallGroup | Target['definition'], SharedInputs>();
  /** By the run's number: the subflows' ids that had to be shortened. */
  private readonly shortIds = new Map<number, string>();
  private shortensIds: boolean | undefined;

  constructor(
    idPrefix: string,
    private readonly deps: FlowScopeDeps,
  ) {
    super(idPrefix);
    this.lineage = deps.engine.reuse?.lineage;
  }

  override idOf(future: RunFuture): string {
    return this.shortIds.get(future.number) ?? super.idOf(future);
  }

  /** The id of the subflow with this number. */
  subflowId(number: number): string {
    return this.shortIds.get(number) ?? this.idPrefix + number;
  }

  override interimStateOf(future: RunFuture): State {
    const { journal } = this.deps.engine;
    return fromStateRecord(journal.observe(() => toStateRecord(super.interimStateOf(future))));
  }

  override onSettled(future: RunFuture, listeners?: (() => void)[]): void {
    const { data } = future.ended!;
    if (!future.ended!.isCompleted() && typeof data === 'object' && data !== null) this.errors.add(data);
    this.endedRuns.add(future);
    super.onSettled(future, listeners);
  }

  /** Takes up the lineage of a subflow's parent. */
  inherit({ parentId, upstreamAssets }: Launch, parameters: unknown): void {
    this.isSubflow = parentId !== undefined;
    if (!upstreamAssets) return;
    this.lineage = new RunLineage(true);
    this.lineage.inherit(upstreamAssets, parameters);
  }

  /** Whether this error came from one of the runs. */
  hasRaised(error: unknown): boolean {
    return error instanceof TenutoError || this.errors.has(error as object);
  }

  /** Ends the calls that a stop has skipped, and says whether there were any. */
  cancelSkipped(message: string): boolean {
    const skipped = [...this.open].filter(({ key }) => key === undefined).reverse();
    for (const future of skipped) future.settle(Cancelled({ message }));
    return skipped.length > 0;
  }

  /** Records a run whose end no activity or child workflow shows. */
  noteUnstarted(future: RunFuture, state: State, upstream: readonly RunFuture[]): void {
    if (this.unstarted.length >= MAX_UNSTARTED) return;
    const record = toStateRecord(state);
    record.message &&= truncate(record.message, 200);
    const { id, name } = future;
    this.unstarted.push({ id, name, state: record, upstreamIds: upstream.slice(0, 10).map((run) => run.id) });
    this.deps.reportUnstarted(future, state);
  }

  /** A subflow's id is a workflow's id. A task run's never reaches the server as one, and may be of any length. */
  protected override create(target: Target): RunFuture {
    const future = super.create(target);
    if (!isFlowTarget(target) || utf8Bytes(future.id) <= MAX_ID_BYTES) return future;
    this.shortensIds ??= this.deps.shortensIds();
    const end = `.${future.number}`;
    if (this.shortensIds) this.shortIds.set(future.number, fitId(this.idPrefix, MAX_ID_BYTES - end.length) + end);
    return future;
  }

  protected override onUnstarted(future: RunFuture, upstream: readonly RunFuture[]): void {
    this.noteUnstarted(future, future.ended!, upstream);
  }

  protected override start({ future, group, args: given, upstream, upstreamAssets }: Call): void {
    const { engine, tasks, subflows } = this.deps;
    if (engine.isStopping && !future.shield?.isUp) return;
    const isFlow = isFlowTarget(group.target);
    const shared = this.sharedInputsOf(group);
    const args = isFlow ? encodeParameters(future.name, given[0]) : encodeArguments(group, given);
    const text = toJsonText(args);
    const onReport = group.target.onStart?.({ future, group, args, shared, upstream });
    const deliver = (report: RunReport): void => {
      onReport?.(report);
      noteReportedAssets(this, { future, group }, report.assets);
      engine.reuse?.noteReport(future, report);
      future.settle(fromReport(report));
    };
    const keyText = textInKey(isFlow ? given[0] : given, text);
    const { keyMark = '' }: JoiningOptions = group.target.data ?? {};
    const { key, isLive } = engine.journal.call(`${shared.identity} ${shorten(keyText)}${keyMark}`, deliver);
    future.key = key;
    future.onCancel = undefined;
    if (!isLive && !engine.reuse) return;
    const runner = isFlow ? subflows : tasks;
    const live: LiveCall = {
      future,
      group,
      key,
      args,
      bytes: text.length,
      shared,
      upstream,
      upstreamAssets,
    };
    if (engine.reuse) engine.reuse.call(live, isLive ? () => runner.add(live) : undefined);
    else runner.add(live);
  }

  private sharedInputsOf(group: CallGroup): SharedInputs {
    const isBare = group.shared.length === 0 && !group.target.waitFor;
    const owner = isBare ? group.target.definition : group;
    let inputs = this.sharedInputs.get(owner);
    if (inputs) return inputs;
    const { kind, name } = group.target.definition;
    const args = group.shared.length > 0 ? encodeArguments(group, group.shared) : undefined;
    // `waitFor` is part of a call's identity: the same call after other upstream runs is different work.
    const waitedFor = group.target.waitFor && group.upstream.map(({ key }) => key);
    const text = args === undefined && !waitedFor ? '' : toJsonText([args, group.sharedPositions, waitedFor]);
    const argsInKey = holdsMoreThanKey(text) ? encodeValue(group.shared, { isJournalKey: true }) : undefined;
    const keyText = argsInKey ? toJsonText([argsInKey, group.sharedPositions, waitedFor]) : text;
    inputs = { args, bytes: text.length, identity: `${kind} ${JSON.stringify(name)}${text && digest(keyText)}` };
    this.sharedInputs.set(owner, inputs);
    return inputs;
  }
}

function encodeArguments({ target }: CallGroup, args: unknown[]): Json {
  return encodeValue(args, { owner: `The arguments of ${labelOf(target.definition).replace('T', 't')}`, root: 'args' });
}
