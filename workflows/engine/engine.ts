import { sleep, workflowInfo } from '@temporalio/workflow';
import type { Shield } from '../../src/core/futures/future.js';
import type { FlowRunRef, Prepared } from '../../src/core/runs/protocol.js';
import type { RunContext } from '../../src/core/side.js';
import type { State } from '../../src/core/states/state.js';
import { Alarms } from './alarms.js';
import { issueCommand, shielded, whenQuiet } from './commands.js';
import type { CallReuse, FlowScope } from './flow-scope.js';
import { Journal, type JournalState } from './journal.js';
import { setClock } from './sandbox-internals.js';

// A workflow task has ten seconds, so a long replay is spread over several.
const WORK_PER_WORKFLOW_TASK = 100_000;
const WORK_PER_TURN = 25;

/** The owner of an engine: a flow run's execution, or a plain workflow. */
export interface Supervisor {
  /** Whether tasks and subflows may start now. */
  mayStartWork(): boolean;
  /** Whether the history must grow no more. */
  mustRollOver?(): boolean;
  /** Called each time the flow has had all its turns. */
  onIdle(): void;
  onFault(error: unknown): void;
}

/** What parts carry over continue-as-new. It is stored. A part declares its field by module augmentation. */
export interface SavedParts {}

/** A feature's place in the engine's life cycle. Parts are called in the order in which they were added. */
export interface EnginePart {
  /** Whether continue-as-new would lose something now. */
  readonly isBusy?: boolean;
  /** Whether it has work that survives continue-as-new, but that a stopped run must wait for. */
  readonly isRunning?: boolean;
  /** Whether it has calls that must settle before the flow ends, even if nothing awaits them. */
  readonly hasUnsettledCalls?: boolean;
  /** Whether a stopped run must wait for it even after the grace period. */
  readonly holdsStop?: boolean;
  /** Whether the flow's code must get no turn for now. A stop overrides this. */
  readonly blocksTurns?: boolean;
  /** Called when the flow is idle, unless a pause or a rollover holds work back. */
  startWork?(): void;
  /** Called after `startWork`, during a pause too. Only a rollover holds it back. */
  flush?(): void;
  /** Called after `flush`, whenever the flow is idle. */
  onIdle?(): void;
  /** Called when the flow is stopped, after its futures have been cancelled. */
  stop?(reason: string): void;
  /** Adds to the state that the attempt is about to end in. */
  reviseFinalState?(state: State): State;
  /** The next execution of this attempt passes the result to the part's constructor. */
  save?(): SavedParts;
  /** Why `restartFlowRun` cannot be called now, as the end of a sentence. */
  readonly refusesRestart?: string | undefined;
  /** Called before a restart, once the flow's calls have settled. The restart then waits until no part is busy. */
  endPass?(): void;
  /** What outlives a restart. The next pass gives it to the part's constructor, as it would the result of `save`. */
  saveForRestart?(): SavedParts;
}

/** Whether a call that the flow makes now, or made behind `shield`, neither runs nor settles. */
export const skipsCalls = (
  engine: Pick<Engine, 'isStopping' | 'currentShield'>,
  shield = engine.currentShield?.(),
): boolean => engine.isStopping && !shield?.isUp;

/** Gives a workflow its turns, and lets its parts act whenever it has none left. */
export class Engine {
  readonly journal: Journal;
  readonly alarms = new Alarms(() => this.wake());
  /** Set before any work starts. */
  prepared!: Prepared;
  scope!: FlowScope;
  context: RunContext = {};
  /** Only a rerun has it. */
  reuse: CallReuse | undefined;
  /** The version of the flow code that this run is pinned to. */
  code: string | undefined;
  /** Goes up with each restart. */
  pass = 1;
  /** Once set, calls that the flow makes outside a shield neither run nor settle. */
  isStopping = false;
  stopReason: string | undefined;
  /** Set when the grace period of a stop is over. */
  isOverdue = false;
  /** Gives the shield around the flow's code that is running now. Set once the flow may have one. */
  currentShield?: () => Shield | undefined;
  /** Gives the `keyMark` of the transaction around the flow's code that is running now. Set with `currentShield`. */
  currentKeyMark?: () => string | undefined;
  /** Once set, the flow's code gets no further turn. */
  isHalted = false;
  private hasWork = true;
  private readonly parts: EnginePart[] = [];

  constructor(
    private readonly supervisor: Supervisor,
    journal?: Partial<JournalState>,
  ) {
    this.journal = new Journal(journal);
    this.journal.onWork = () => this.wake();
  }

  get flowRun(): FlowRunRef {
    return this.prepared.flowRun;
  }

  /** Begins the id of each run that this attempt submits. */
  get idPrefix(): string {
    return this.scope.idPrefix;
  }

  /** Tells this pass from the run's others, and from those of an earlier run with its id. */
  get passId(): string {
    const { firstExecutionRunId } = workflowInfo();
    return this.pass > 1 ? `${firstExecutionRunId}/${this.pass}` : firstExecutionRunId;
  }

  get refusesRestart(): string | undefined {
    return this.parts.find((part) => part.refusesRestart)?.refusesRestart;
  }

  /** Whether continue-as-new would lose something now. */
  get isBusy(): boolean {
    return this.parts.some((part) => part.isBusy);
  }

  get hasUnsettledCalls(): boolean {
    return this.parts.some((part) => part.hasUnsettledCalls);
  }

  /** Whether the flow has had all its turns, and all that it started has ended. */
  get isDrained(): boolean {
    return !this.hasWork && !this.parts.some((part) => part.isBusy || part.isRunning);
  }

  /** Whether a stopped run may end. */
  get hasStopped(): boolean {
    return (this.isDrained || this.isOverdue) && !this.parts.some((part) => part.holdsStop);
  }

  reviseFinalState(state: State): State {
    return this.parts.reduce((revised, part) => part.reviseFinalState?.(revised) ?? revised, state);
  }

  add(...parts: EnginePart[]): void {
    this.parts.push(...parts);
  }

  /** Makes the engine look for a turn, and call its parts if there is none. */
  wake(): void {
    this.hasWork = true;
  }

  start(): void {
    shielded(() => this.runTurns()).catch((error: unknown) => this.supervisor.onFault(error));
  }

  /** Cancels all that the flow has started, except behind a shield. */
  stop(reason: string): void {
    this.isStopping = true;
    this.stopReason ??= reason;
    this.scope?.cancelAll(reason);
    for (const part of this.parts) part.stop?.(reason);
    this.wake();
  }

  endPass(): void {
    for (const part of this.parts) part.endPass?.();
    this.wake();
  }

  saveParts(method: 'save' | 'saveForRestart' = 'save'): SavedParts {
    const saved: SavedParts = {};
    for (const part of this.parts) Object.assign(saved, part[method]?.());
    return saved;
  }

  private async runTurns(): Promise<never> {
    let work = 0;
    for (;;) {
      await whenQuiet(() => this.hasWork);
      const turn = this.mayTakeTurn() ? this.journal.nextTurn() : undefined;
      if (!turn) {
        this.hasWork = false;
        work = 0;
        this.idle();
        continue;
      }
      const restoreClock = this.journal.isReplaying ? setClock(turn[0]) : undefined;
      try {
        this.journal.take(turn);
      } catch (error) {
        restoreClock?.();
        this.supervisor.onFault(error);
      }
      if (restoreClock) await whenQuiet().then(restoreClock);
      work += WORK_PER_TURN + turn[1].length;
      if (work < WORK_PER_WORKFLOW_TASK) continue;
      await issueCommand(() => sleep(1));
      work = 0;
    }
  }

  private mayTakeTurn(): boolean {
    if (this.isHalted || !this.scope) return false;
    return this.isStopping || !this.parts.some((part) => part.blocksTurns);
  }

  private idle(): void {
    const { parts, supervisor } = this;
    if (this.alarms.ringDue()) return this.wake();
    if (this.prepared) {
      if (this.isStopping || supervisor.mayStartWork()) for (const part of parts) part.startWork?.();
      if (this.isStopping || !supervisor.mustRollOver?.()) for (const part of parts) part.flush?.();
    }
    for (const part of parts) part.onIdle?.();
    supervisor.onIdle();
    if (!this.hasWork) this.alarms.arm();
  }
}
