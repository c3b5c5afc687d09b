/*
 * One workflow execution of a flow run: prepare, enter Running, run the body, and close. The body may be cut short by
 * a stop (cancellation, a timeout, a fault), or by a handover to the next execution (rollover, suspension). An attempt
 * whose failure a rule turns into a retry hands over too, with only what it completed. A restart hands over no journal.
 */
import {
  allHandlersFinished,
  CancellationScope,
  defineSignal,
  patched,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { FlowDefinition } from '../../src/core/definitions/definition.js';
import { TenutoError, UsageError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';
import { encodeParameters } from '../../src/core/parameters/validate.js';
import type { JournalPart } from '../../src/core/runs/journal-parts.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { SIGNAL } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { passMark } from '../../src/core/runs/restarting.js';
import { Cancelled, failedWith, timedOut } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { valueFormat } from '../../src/core/values/format.js';
import { current } from '../current.js';
import { commands } from '../engine/commands.js';
import type { Engine, Supervisor } from '../engine/engine.js';
import { ReplayError } from '../engine/journal.js';
import { leaveRunToOthers, RefusedOnThisWorker } from '../engine/missing-code.js';
import { seedRandom } from '../engine/sandbox-internals.js';
import { logFromFlow, warnFromFlow } from '../engine/sinks.js';
import { SlotsAcrossPasses } from '../limits/across-passes.js';
import { RunSlotRules } from '../limits/run-slots.js';
import { createParts, type WorkflowParts } from '../parts.js';
import { runFlowBody } from './body.js';
import { FlowRunState } from './flow-run.js';
import { GrowthWarning } from './growth-warning.js';
import { type ControlHandlers, setControlHandlers } from './handlers.js';
import {
  type Carried,
  continueWith,
  type Handover,
  HistorySize,
  journalOf,
  saveAttempt,
  saveForRestart,
  saveForRetry,
} from './handover.js';
import { inCallersTransaction } from './load-transactions.js';
import { Pauses } from './pauses.js';
import { flowPolicy, FlowTimeout } from './policy.js';
import { Restart } from './restart.js';
import { type BodyEnding, HANDOVER, RESTART, RunTransitions } from './transitions.js';
import { enterRunning, prepare, preparedByStarter } from './start.js';
import { closeRun, windDown } from './wind-down.js';

export class Execution implements Supervisor {
  readonly parts: WorkflowParts;
  pauses!: Pauses;
  /** The tags that all its tasks and subflows get. */
  inheritedTags: readonly string[] = [];
  private readonly engine: Engine;
  private readonly transitions: RunTransitions;
  private run!: FlowRunState;
  private readonly carried: Carried | undefined;
  private readonly rootScope = CancellationScope.current();
  private readonly historySize = new HistorySize();
  private readonly timeout: FlowTimeout;
  private readonly slots: RunSlotRules;
  private readonly seed: string;
  private readonly warnings = new Set<string>();
  private handlers!: ControlHandlers;
  /** Made when the flow first asks for one. */
  private restart: Restart | undefined;

  constructor(
    private readonly parameters: Json,
    private readonly launch: Launch,
    journalParts: JournalPart[],
    /** The version of the flow code that the run is pinned to. */
    code: string | undefined,
  ) {
    this.carried = launch.carried as Carried | undefined;
    const saved = this.carried?.attempt ?? this.carried?.restart;
    const journal = journalOf(this.carried, journalParts);
    // A subflow that is retried by itself has no run above it.
    const holdersAbove = workflowInfo().parent && launch.holdersAbove;
    this.parts = createParts(this, { isFlowRun: true, journal, saved, holdersAbove });
    this.engine = this.parts.engine;
    this.engine.code = code;
    this.engine.pass = launch.pass ?? 1;
    const warn = (message: string): void => logFromFlow(this.engine, { level: 'warn', args: [message] });
    this.engine.add(new GrowthWarning(this.engine, warn, this.carried?.sealed?.length, saved?.hasWarnedOfGrowth));
    this.engine.add(new SlotsAcrossPasses(this.parts.slots, saved?.missedSlotUpdates));
    this.transitions = new RunTransitions(this.engine);
    this.slots = new RunSlotRules(this.parts, launch.slots, holdersAbove);
    this.seed = this.carried?.attempt?.seed ?? workflowInfo().runId;
    this.timeout = new FlowTimeout(this.engine.alarms, () => {
      this.transitions.stop(timedOut('Flow', this.run.flowName, this.engine.prepared.timeoutSeconds!));
    });
  }

  /** `findFlow` loads the user's code, and may throw. */
  async execute(findFlow: () => FlowDefinition): Promise<unknown> {
    const { engine, transitions, carried } = this;
    seedRandom(this.seed);
    this.rootScope.cancelRequested.catch(() =>
      this.transitions.stop(Cancelled({ message: 'The flow run was cancelled.' })),
    );
    setHandler(defineSignal<[string]>(SIGNAL.fail), (message) => this.onFault(new TenutoError(String(message))));
    engine.prepared =
      carried?.prepared ?? preparedByStarter(this.launch, engine.code) ?? (await prepare(this.parameters, this.launch));
    valueFormat.isOfFirstRelease = !engine.prepared.hasRichValues;
    let flow: FlowDefinition | undefined;
    let refusal = engine.prepared.refusal === undefined ? undefined : decodeValue(engine.prepared.refusal);
    try {
      if (!engine.isHalted) flow = findFlow();
    } catch (error) {
      if (refusal === undefined && error instanceof RefusedOnThisWorker) throw error;
      refusal ??= error;
    }
    if (engine.prepared.lacksFlow) {
      // A run that has been cancelled needs no flow in order to end.
      refusal = transitions.stopped ? undefined : await leaveRunToOthers(engine, this.parameters, this.launch, refusal);
    }
    const parameters = decodeValue(engine.prepared.parameters ?? this.parameters);
    const run = new FlowRunState(engine, this.parts.events, parameters, carried?.record);
    this.run = run;
    run.policy = flowPolicy(flow?.options, this.timeout, this.slots);
    this.pauses = new Pauses(
      {
        engine,
        run,
        directUse: () => commands.directUse,
        enter: (state) => transitions.enter(run, state),
        stop: (state) => transitions.stop(state),
        warnOnce: (message) => this.warnOnce(message),
      },
      carried?.attempt?.pauses,
    );
    this.handlers = setControlHandlers(engine, run, this.pauses, carried?.restart?.missedPause);
    if (this.launch.passesTagsOn && patched('tenuto-inherited-tags')) this.inheritedTags = this.launch.tags ?? [];
    engine.start();

    if (!carried?.attempt && !carried?.restart)
      await enterRunning({ engine, run, transitions, slots: this.slots, launch: this.launch }, refusal);
    else if (refusal !== undefined && carried.restart) await transitions.enter(run, failedWith(refusal), true);
    else if (refusal !== undefined) this.onFault(refusal);
    if (!run.state!.isFinal()) await this.attempt(flow);
    if (current.transactions && !run.state!.isCompleted()) await current.transactions.abandon();
    return run.state!.isFinal() ? this.close() : this.handOver({ carried: saveForRetry(engine, run, engine.prepared) });
  }

  /** The state that a stop wants the attempt to end in. */
  get stopped(): State | undefined {
    return this.transitions.stopped;
  }

  /** Once in each attempt: a journal replay comes by the earlier warnings again, in silence. */
  warnOnce(message: string): void {
    if (!this.warnings.has(message)) warnFromFlow(this.engine, message);
    this.warnings.add(message);
  }

  /** The first request wins. It does nothing in a run that is being stopped. */
  requestRestart(parameters: object | undefined): void {
    const { engine, transitions, pauses } = this;
    if (transitions.stopped) return;
    const refusal = transitions.isInBody ? engine.refusesRestart : "outside the flow's own function";
    if (refusal) throw new UsageError(`restartFlowRun() cannot be called ${refusal}.`);
    const encoded = parameters ? encodeParameters(this.run.flowName, parameters) : this.parameters;
    if (this.restart) return;
    const isHandlingMessages = (): boolean => this.isHandlingMessages();
    this.restart = new Restart({ engine, transitions, pauses, isHandlingMessages }, encoded);
    engine.add(this.restart);
    this.restart.endPassWhenDue().catch((error: unknown) => this.onFault(error));
  }

  mayStartWork(): boolean {
    return this.transitions.isInBody && !this.pauses.holdsWork && !this.mustRollOver();
  }

  onIdle(): void {
    const replaced = this.transitions.isInBody && !this.transitions.stopped && this.slots.replaced;
    if (replaced) this.transitions.stop(replaced);
    if (this.transitions.isInBody && !this.transitions.stopped) {
      this.pauses.onIdle().forEach(this.handlers.resumeBySignal);
      this.slots.onIdle(this.run, this.pauses.holdsWork);
      const wantsRollover = this.historyPressure() !== undefined && !this.restart?.isDue;
      const wantsHandover = this.pauses.draining !== undefined || wantsRollover;
      if (wantsHandover && !this.engine.isBusy && !this.isHandlingMessages())
        return this.transitions.interrupt(HANDOVER);
    }
    this.run.publish();
  }

  onFault(error: unknown): void {
    this.engine.isHalted = true;
    const state = failedWith(error);
    this.transitions.stop(error instanceof ReplayError ? new State('CRASHED', state.with({ name: 'Crashed' })) : state);
  }

  private isHandlingMessages(): boolean {
    return this.handlers.isBusy() || !allHandlersFinished();
  }

  private historyPressure(): 'soon' | 'now' | undefined {
    return commands.directUse ? undefined : this.historySize.pressure(this.engine.prepared.rolloverEvents);
  }

  mustRollOver(): boolean {
    const pressure = this.historyPressure();
    return pressure === 'now' || (pressure === 'soon' && !this.engine.isBusy);
  }

  private async attempt(flow: FlowDefinition | undefined): Promise<void> {
    const { engine, run, transitions } = this;
    // A stop must reach the subflows of earlier executions, which only a replay finds again.
    const mustReplay = this.carried?.attempt !== undefined && !engine.isHalted;
    const ending = transitions.stopped && !mustReplay ? transitions.stopped : await this.runBody(flow);
    const deps = { engine, run, transitions };
    if (ending !== HANDOVER && transitions.stopped) return windDown(deps, transitions.stopped);
    if (ending === RESTART) return this.beginAgain();
    if (ending !== HANDOVER) return this.conclude(ending);
    try {
      const attempt = { seed: this.seed, deadline: this.timeout.deadline, pauses: this.pauses.save() };
      return this.handOver(saveAttempt(engine, run, attempt, this.carried?.sealed));
    } catch (error) {
      return windDown(deps, failedWith(error), true);
    }
  }

  /** Resolves when the flow function ends, or a stop or a handover interrupts it. */
  private runBody(flow: FlowDefinition | undefined): Promise<BodyEnding> {
    const { engine, run, transitions } = this;
    const { timeoutSeconds } = engine.prepared;
    const resumed = this.carried?.attempt;
    return new Promise((resolve, reject) => {
      // A flow that returns without awaiting its restart is restarted too.
      const onEnd = (state: State): void => {
        if (!this.restart || !state.isCompleted()) resolve(state);
      };
      transitions.interrupt = resolve;
      transitions.isInBody = true;
      this.timeout.start(resumed ? resumed.deadline : timeoutSeconds && Date.now() + timeoutSeconds * 1000, run.state!);
      const mark = passMark(engine.pass) + (run.runCount > 1 ? `${run.runCount}-` : '');
      this.parts.openScope(mark.slice(0, -1));
      engine.scope.inherit(this.launch, run.parameters);
      const body = (): Promise<State> => runFlowBody(this.parts, flow!.fn!, run.parameters, this.rootScope);
      inCallersTransaction(this.launch, body).then(onEnd, reject);
      if (transitions.stopped) resolve(transitions.stopped);
    });
  }

  /** Ends an attempt whose flow function has ended by itself. */
  private async conclude(state: State): Promise<void> {
    this.transitions.isInBody = false;
    this.timeout.start(undefined, state);
    await this.pauses.close();
    try {
      toReport(state, `The result of flow "${this.run.flowName}"`);
    } catch (error) {
      return this.transitions.enter(this.run, failedWith(error), true);
    }
    return this.transitions.enter(this.run, state);
  }

  private handOver(handover: Handover): Promise<never> {
    if (this.rootScope.consideredCancelled) return this.cancelBetweenAttempts();
    this.run.publish();
    return continueWith(this.parameters, { ...this.launch, code: this.engine.code }, handover);
  }

  private beginAgain(): Promise<never> {
    if (this.rootScope.consideredCancelled) return this.cancelBetweenAttempts();
    const { engine, run } = this;
    run.beginNextPass();
    run.publish();
    return continueWith(this.restart!.parameters, ...saveForRestart(engine, run, this.launch));
  }

  private async cancelBetweenAttempts(): Promise<never> {
    const { engine, run, transitions } = this;
    await windDown({ engine, run, transitions }, Cancelled({ message: 'The flow run was cancelled.' }));
    return this.close() as Promise<never>;
  }

  private close(): Promise<unknown> {
    const { engine, run, rootScope, parameters, launch } = this;
    return closeRun({ engine, run, slots: this.slots, rootScope, parameters, launch });
  }
}
