/*
 * One workflow execution of a flow run: prepare, enter Running, run the body, and close. The body may be cut short by
 * a stop (cancellation, a timeout, a fault), or by a handover to the next execution (rollover, suspension). An attempt
 * whose failure a rule turns into a retry hands over too, with only what it completed.
 */
import {
  allHandlersFinished,
  CancellationScope,
  CancelledFailure,
  defineSignal,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { FlowDefinition } from '../../src/core/definitions/definition.js';
import { TenutoError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';
import { propose } from '../../src/core/rules/propose.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { GRACE_SECONDS, SIGNAL } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Cancelled, failedWith, Pending, Running, Scheduled, timedOut } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { commands, whenQuiet } from '../engine/commands.js';
import { Engine, type Supervisor } from '../engine/engine.js';
import { ReplayError } from '../engine/journal.js';
import { seedRandom } from '../engine/sandbox-internals.js';
import { FlowSlots } from '../limits/run-slots.js';
import { runFlowBody } from './body.js';
import { type Carried, continueWith, saveAttempt, saveForRetry } from './carried.js';
import { failureOf, resultOf, runFlowHooks } from './closing.js';
import { FlowRunState } from './flow-run.js';
import { FlowTimeout } from './flow-timeout.js';
import { handleMessages, type Messages } from './handlers.js';
import { HistorySize } from './history-size.js';
import { Pauses } from './pauses.js';
import { flowPolicy } from './policy.js';
import { prepare, preparedByStarter } from './prepare.js';

const HANDOVER = Symbol('handover');

export class Execution implements Supervisor {
  readonly engine: Engine;
  run!: FlowRunState;
  pauses!: Pauses;
  private readonly carried: Carried | undefined;
  private readonly rootScope = CancellationScope.current();
  private readonly historySize = new HistorySize();
  private readonly timeout: FlowTimeout;
  private readonly slots: FlowSlots;
  private readonly seed: string;
  private messages!: Messages;
  private isInBody = false;
  /** The state that a stop wants the attempt to end in. */
  private stopped: State | undefined;
  private interrupt: (why: State | typeof HANDOVER) => void = () => undefined;

  constructor(
    private readonly parameters: Json,
    private readonly launch: Launch,
  ) {
    this.carried = launch.carried as Carried | undefined;
    this.engine = new Engine(this, this.carried?.journal, this.carried?.attempt?.slots);
    this.slots = new FlowSlots(this.engine, launch.slots);
    this.seed = this.carried?.attempt?.seed ?? workflowInfo().runId;
    this.timeout = new FlowTimeout(this.engine.alarms, () => {
      this.stop(timedOut('Flow', this.run.flowName, this.engine.prepared.timeoutSeconds!));
    });
  }

  /** `findFlow` loads the user's code, and may throw. */
  async execute(findFlow: () => FlowDefinition): Promise<unknown> {
    const { engine, carried } = this;
    seedRandom(this.seed);
    this.rootScope.cancelRequested.catch(() => this.stop(Cancelled({ message: 'The flow run was cancelled.' })));
    setHandler(defineSignal<[string]>(SIGNAL.fail), (message) => this.onFault(new TenutoError(String(message))));
    engine.prepared =
      carried?.prepared ?? preparedByStarter(this.launch, engine.code) ?? (await prepare(this.parameters, this.launch));
    let flow: FlowDefinition | undefined;
    let refusal = engine.prepared.refusal === undefined ? undefined : decodeValue(engine.prepared.refusal);
    try {
      if (!engine.isHalted) flow = findFlow();
    } catch (error) {
      refusal ??= error;
    }
    const run = (this.run = new FlowRunState(
      engine,
      decodeValue(engine.prepared.parameters ?? this.parameters),
      carried?.record,
    ));
    run.policy = [this.timeout.transform, ...flowPolicy(flow?.options, this.slots)];
    this.pauses = new Pauses(
      { engine, run, enter: (state) => this.enter(state), stop: (state) => this.stop(state) },
      carried?.attempt?.pauses,
    );
    this.messages = handleMessages(engine, run, this.pauses);
    engine.start();

    if (!carried?.attempt) await this.begin(refusal);
    else if (refusal !== undefined) this.onFault(refusal);
    if (!run.state!.isFinal()) await this.attempt(flow);
    return run.state!.isFinal() ? this.close() : this.handOver(saveForRetry(engine, run, engine.prepared));
  }

  mayStartWork(): boolean {
    return this.isInBody && !this.pauses.holdsWork && !this.mustRollOver();
  }

  onIdle(): void {
    if (this.isInBody && !this.stopped) {
      this.pauses.onIdle().forEach(this.messages.resumeBySignal);
      this.slots.onIdle(this.run, this.pauses.holdsWork);
      const wantsHandover = this.pauses.draining !== undefined || this.historyPressure() !== undefined;
      const isResuming = this.messages.isBusy() || !allHandlersFinished();
      if (wantsHandover && !this.engine.isBusy && !isResuming) return this.interrupt(HANDOVER);
    }
    this.run.publish();
  }

  onFault(error: unknown): void {
    this.engine.isHalted = true;
    const state = failedWith(error);
    this.stop(error instanceof ReplayError ? new State('CRASHED', state.with({ name: 'Crashed' })) : state);
  }

  private historyPressure(): 'soon' | 'now' | undefined {
    return commands.directUse ? undefined : this.historySize.pressure(this.engine.prepared.rolloverEvents);
  }

  mustRollOver(): boolean {
    const pressure = this.historyPressure();
    return pressure === 'now' || (pressure === 'soon' && !this.engine.isBusy);
  }

  private stop(state: State): void {
    this.stopped ??= state;
    this.interrupt(this.stopped);
    this.engine.nudge();
  }

  /** Proposes a state, and waits out each delay. A stop ends the waiting. */
  private async enter(state: State, force = false): Promise<void> {
    for (let delay; (delay = await propose(this.run, state.with({ time: Date.now() }), force)) !== undefined;) {
      await this.wait(delay);
      if (this.stopped && !state.isFinal()) return;
      force ||= this.stopped !== undefined;
    }
    if (this.isInBody && this.run.state!.isFinal()) this.stop(this.run.state!);
  }

  private async wait(seconds: number): Promise<void> {
    let isDue = false;
    const withdraw = this.engine.alarms.at(Date.now() + seconds * 1000, () => (isDue = true), 'Waiting to run');
    await whenQuiet(() => isDue || this.stopped !== undefined);
    withdraw();
  }

  /** Takes the run to Running, unless it ends or is stopped on the way. */
  private async begin(refusal: unknown): Promise<void> {
    const { run, launch } = this;
    // A run that has ended is here again only by `flow-run retry`.
    if (!run.state || run.state.isFinal()) {
      run.state = undefined;
      const isEarly = (launch.scheduledTime ?? 0) > Date.now();
      await this.enter(isEarly ? Scheduled({ scheduledTime: new Date(launch.scheduledTime!) }) : Pending());
    }
    if (!run.state) await this.enter(Pending(), true);
    if (refusal !== undefined) return this.enter(failedWith(refusal), true);
    for (let tries = 0; !this.stopped && !run.state!.isFinal() && (tries === 0 || !run.state!.isRunning()); tries++) {
      if (this.slots.isInLine) await whenQuiet(() => this.slots.isCalled || this.stopped !== undefined);
      else if (tries > 0 && !run.state!.scheduledTime) await this.wait(1);
      if (!this.stopped) await this.enter(Running());
    }
    if (run.state!.isRunning()) await runFlowHooks(this.engine, run.state!, launch.variant);
  }

  private async attempt(flow: FlowDefinition | undefined): Promise<void> {
    const { engine, run } = this;
    const { timeoutSeconds } = engine.prepared;
    const resumed = this.carried?.attempt;
    // A stop must reach the subflows of earlier executions, which only a replay finds again.
    const ending =
      this.stopped && (!resumed || engine.isHalted)
        ? this.stopped
        : await new Promise<State | typeof HANDOVER>((resolve, reject) => {
            this.interrupt = resolve;
            this.isInBody = true;
            this.timeout.start(
              resumed ? resumed.deadline : timeoutSeconds && Date.now() + timeoutSeconds * 1000,
              run.state!,
            );
            engine.openScope(run.runCount > 1 ? String(run.runCount) : undefined);
            engine.scope.inherit(this.launch, run.parameters);
            runFlowBody(engine, flow!.fn!, run.parameters, this.rootScope).then(resolve, reject);
            if (this.stopped) resolve(this.stopped);
          });
    if (ending !== HANDOVER) return this.stopped ? this.windDown(this.stopped) : this.conclude(ending);
    try {
      const attempt = { seed: this.seed, deadline: this.timeout.deadline, pauses: this.pauses.save() };
      return this.handOver(saveAttempt(engine, run, attempt));
    } catch (error) {
      return this.windDown(failedWith(error), true);
    }
  }

  private async conclude(state: State): Promise<void> {
    this.isInBody = false;
    this.timeout.start(undefined, state);
    await this.pauses.close();
    try {
      toReport(state, `The result of flow "${this.run.flowName}"`);
    } catch (error) {
      return this.enter(failedWith(error), true);
    }
    return this.enter(state);
  }

  /** Stops all that the flow has started, gives it time to end, and then ends the attempt in `state`. */
  private async windDown(state: State, force = state.isCancelled()): Promise<void> {
    const { engine, run } = this;
    if (engine.scope) await whenQuiet(() => !engine.journal.isReplaying || engine.isHalted);
    this.isInBody = false;
    run.pause = undefined;
    if (state.isCancelled()) await this.enter(new State('CANCELLING'), true);
    engine.stop(state.message ?? 'The flow run was stopped.');
    let isLate = false;
    // Subflows get the grace period for their own tasks, and then time for their hooks.
    engine.alarms.at(Date.now() + 2 * GRACE_SECONDS * 1000, () => (isLate = true), 'Grace period');
    await whenQuiet(() => isLate || (engine.isIdle && !engine.isBusy && engine.subflows.running === 0));
    await this.enter(state, force);
  }

  private handOver(carried: Carried): Promise<never> {
    if (this.rootScope.consideredCancelled) return this.cancelBetweenAttempts();
    this.run.publish();
    return continueWith(this.parameters, { ...this.launch, code: this.engine.code, carried });
  }

  private async cancelBetweenAttempts(): Promise<never> {
    await this.windDown(Cancelled({ message: 'The flow run was cancelled.' }));
    return this.close() as Promise<never>;
  }

  private async close(): Promise<unknown> {
    const { engine, run, launch } = this;
    const state = run.state!;
    engine.isStopping = true;
    await runFlowHooks(engine, state, launch.variant);
    if (!allHandlersFinished()) await whenQuiet(allHandlersFinished);
    run.markChanged();
    run.publish();
    if (state.isCompleted()) return resultOf(engine, state);
    if (state.isCancelled() && this.rootScope.consideredCancelled) throw new CancelledFailure(state.message);
    const restart: Launch = {
      ...launch,
      ready: undefined,
      code: undefined,
      scheduledTime: undefined,
      carried: saveForRetry(engine, run),
    };
    throw failureOf(state, [this.parameters, restart]);
  }
}
