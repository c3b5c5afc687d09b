/*
 * In a rerun, each call first asks Node whether the earlier run has its outcome. One that was given the future or the
 * value of a call that was not reused runs whatever its inputs are. Only reruns evaluate this module.
 *
 * Nothing here is saved. A report says whether it was reused and is in the journal, so the replay that follows a
 * rollover builds the same knowledge again.
 */
import { isFlowTarget, labelOf } from '../../src/core/definitions/definition.js';
import type { RunFuture } from '../../src/core/futures/future.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import type { CallGroup } from '../../src/core/scope.js';
import { Cancelled } from '../../src/core/states/factories.js';
import {
  afterOf,
  type CallIdentity,
  COMPARED_UPSTREAMS,
  inputsOf,
  markedName,
  pauseInputsOf,
  type SharedHashes,
  sharedHashesOf,
} from '../../src/features/reruns/call-identity.js';
import {
  byEndOrder,
  isReuse,
  type Rerun,
  type Reuse,
  REUSE_ACTIVITY,
  type ReuseAnswer,
  type ReuseQuestion,
  type ReuseRequest,
} from '../../src/features/reruns/run-protocol.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { askNode } from '../engine/commands.js';
import type { Engine, EnginePart } from '../engine/engine.js';
import type { CallReuse, LiveCall } from '../engine/flow-scope.js';
import { logFromFlow } from '../engine/sinks.js';
import { RepeatedValues } from './repeated-values.js';

const QUESTIONS_AT_ONCE = 1000;

interface Asking {
  key: string;
  question: ReuseQuestion;
  /** Makes the call after all. */
  run(): void;
  /** For warnings. A pause has none. */
  label?: string;
  /** Set if other calls have run side by side before it, so that its place in the order may not be what it was. */
  mayBeOutOfOrder?: boolean;
}

class RerunCalls implements EnginePart, CallReuse {
  readonly lineage = new RepeatedValues(false);
  /** Whether a request is in flight. */
  isBusy = false;
  /** In the order of the calls. Each stays until it is answered or cancelled. */
  private readonly unanswered = new Set<Asking>();
  private readonly inputs = new WeakMap<RunFuture, string>();
  private readonly sharedHashes = new WeakMap<CallGroup, SharedHashes>();
  private readonly occurrences = new Map<string, number>();
  private readonly warned = new Set<string>();
  /** Whether a call that was not reused has ended. */
  private hasRepeated = false;
  private openCalls = 0;
  /** Whether a call has ended while another was open. */
  private hasOverlapped = false;

  constructor(
    private readonly engine: Engine,
    private readonly rerun: Rerun,
    private readonly onFault: (error: Error) => void,
  ) {}

  noteReport(future: RunFuture, { reusedFrom }: RunReport): void {
    this.hasOverlapped ||= this.openCalls > 1;
    this.openCalls--;
    if (reusedFrom === undefined) this.hasRepeated = true;
    else this.lineage.reused.add(future);
  }

  call(call: LiveCall, run: (() => void) | undefined): void {
    const { journal, scope } = this.engine;
    const { future, group, key, upstream } = call;
    const question = this.questionOf(call);
    this.openCalls++;
    if (!run) return;
    // An earlier execution has begun it.
    if (journal.progress.has(key)) return run();
    const asking = { key, question, run, label: labelOf(group.target.definition), mayBeOutOfOrder: this.hasOverlapped };
    this.unanswered.add(asking);
    future.onCancel = (message) => {
      if (!this.unanswered.delete(asking)) return;
      const state = Cancelled({ message });
      scope.noteUnstarted(future, state, upstream);
      journal.finishSoon(key, toReport(state));
    };
  }

  /** An answer may rest on anything that the flow had done by then, so it holds only until something is repeated. */
  pause(key: string, pause: Parameters<CallReuse['pause']>[1], open: () => void): void {
    if (this.hasRepeated) return open();
    const identity = { inputs: pauseInputsOf(pause), after: '' };
    const question: ReuseQuestion = { kind: 'pause', name: pause.key, ...identity, occurrence: [0, 0] };
    this.unanswered.add({ key, question, run: open });
  }

  flush(): void {
    if (this.isBusy || this.unanswered.size === 0 || this.engine.isHalted) return;
    const batch: Asking[] = [];
    for (const asking of this.unanswered) {
      if (batch.length === QUESTIONS_AT_ONCE) break;
      batch.push(asking);
    }
    const request: ReuseRequest = {
      version: 1,
      flowRunId: this.engine.flowRun.id,
      plan: this.rerun.plan,
      questions: batch.map((each) => each.question),
    };
    this.isBusy = true;
    void askNode<ReuseAnswer[]>(REUSE_ACTIVITY, request)
      .then((answers) => this.receive(batch, answers))
      .catch((error: Error) => this.onFault(new UsageError(messageOf(error.cause ?? error))))
      .then(() => {
        this.isBusy = false;
        this.engine.wake();
      });
  }

  private receive(batch: Asking[], answers: ReuseAnswer[]): void {
    const reused: [key: string, Reuse][] = [];
    for (const [index, answer] of answers.entries()) {
      const asking = batch[index]!;
      if (!this.unanswered.delete(asking)) continue;
      const warning = asking.label && this.warningOf(asking, answer);
      if (warning) this.warnOnce(`${asking.label} ${warning}`);
      if (isReuse(answer)) reused.push([asking.key, answer]);
      else asking.run();
    }
    reused.sort(([, a], [, b]) => byEndOrder(a, b));
    this.engine.journal.finishAll(reused.map(([key, { outcome }]) => [key, outcome]));
  }

  private warningOf({ mayBeOutOfOrder }: Asking, answer: ReuseAnswer): string | undefined {
    const { of } = this.rerun;
    if (answer === 'changed') return `is not reused, as no call of it in flow run ${of} had the same inputs.`;
    if (answer === 'taken') {
      return `is not reused, as another attempt or rerun has taken over what it left uncommitted in flow run ${of}.`;
    }
    if (!answer?.isByOrder || !mayBeOutOfOrder) return undefined;
    return (
      `had calls with the same inputs in flow run ${of}. They are matched by their order, so in concurrent chains ` +
      "one may get another's result. Give each call an argument of its own, or waitFor."
    );
  }

  private warnOnce(message: string): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    logFromFlow(this.engine, { level: 'warn', args: ['%s', message] });
  }

  /** To be called for every call, also in a replay, since it counts them. */
  private questionOf({ future, group, args, shared, upstream }: LiveCall): ReuseQuestion {
    const { name, number } = future;
    const kind = isFlowTarget(group.target) ? 'flow' : 'task';
    if (!this.sharedHashes.has(group)) this.sharedHashes.set(group, sharedHashesOf(shared.args, group.sharedPositions));
    const marked = markedName(name, group.target.data);
    const inputs =
      kind === 'flow' ? inputsOf(kind, marked, [args]) : inputsOf(kind, marked, args, this.sharedHashes.get(group));
    this.inputs.set(future, inputs);
    const firstOf = (runs: readonly RunFuture[]): RunFuture[] => runs.slice(0, COMPARED_UPSTREAMS);
    const compared = firstOf([...firstOf(upstream), ...firstOf(group.upstream)]);
    const identity: CallIdentity = { inputs, after: afterOf(compared.map((run) => this.inputs.get(run))) };
    const map = group.mapStart === undefined ? undefined : { first: group.mapStart, size: group.size };
    return {
      kind,
      name,
      ...identity,
      occurrence: [this.count(inputs), this.count(`${inputs} ${identity.after}`)],
      isRepeated: this.lineage.dependsOnRepeated(future, group, upstream) || undefined,
      call: { idPrefix: this.engine.idPrefix, number, map, upstreamIds: compared.map(({ id }) => id) },
    };
  }

  private count(identity: string): number {
    const occurrence = this.occurrences.get(identity) ?? 0;
    this.occurrences.set(identity, occurrence + 1);
    return occurrence;
  }
}

/** To be called before the attempt has its scope. */
export function reuseCalls(engine: Engine, rerun: Rerun, onFault: (error: Error) => void): void {
  const calls = new RerunCalls(engine, rerun, onFault);
  engine.reuse = calls;
  engine.add(calls);
}
