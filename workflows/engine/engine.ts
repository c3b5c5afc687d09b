import { sleep, workflowInfo } from '@temporalio/workflow';
import type { FlowRunRef, Prepared } from '../../src/core/runs/protocol.js';
import type { RunContext } from '../../src/core/side.js';
import { CancelledRunError } from '../../src/core/states/errors.js';
import { type SavedSlots, FlowSlots } from '../limits/slots.js';
import { Alarms } from './alarms.js';
import { own, shielded, whenQuiet } from './commands.js';
import { FlowEvents } from '../events/run-events.js';
import { FlowScope } from './flow-scope.js';
import { Journal, type JournalState } from './journal.js';
import { setClock } from './sandbox-internals.js';
import { Subflows } from './subflows.js';
import { TaskDispatcher } from './task-dispatcher.js';

// A workflow task has ten seconds, so a long replay is spread over several.
const WORK_PER_WORKFLOW_TASK = 100_000;
const WORK_PER_TURN = 25;

/** What the owner of an engine does each time the flow has nothing more to do. */
export interface Supervisor {
  /** Whether tasks and subflows may start now. */
  mayStartWork(): boolean;
  /** Whether the history must grow no more. Events wait for nothing else, not even for a pause. */
  mustRollOver?(): boolean;
  onIdle(): void;
  onFault(error: unknown): void;
}

/** Gives a workflow its turns, and starts the work that it has asked for whenever it has none left. */
export class Engine {
  readonly journal: Journal;
  readonly slots: FlowSlots;
  readonly alarms = new Alarms(() => this.nudge());
  readonly tasks = new TaskDispatcher(this);
  readonly subflows = new Subflows(this);
  readonly events = new FlowEvents(this);
  /** Set before any work starts. */
  prepared!: Prepared;
  scope!: FlowScope;
  context: RunContext = {};
  /** The version of the flow code that this run is pinned to. */
  code: string | undefined;
  /** Once set, calls that the flow makes neither run nor settle. */
  isStopping = false;
  /** Once set, the flow's code gets no further turn. */
  isHalted = false;
  /** What else must be cancelled when the flow is stopped. */
  readonly onStop = new Set<() => void>();
  private hasWork = true;
  private readonly timers = new Set<(error: Error) => void>();

  constructor(
    private readonly supervisor: Supervisor,
    journal?: Partial<JournalState>,
    slots?: SavedSlots,
  ) {
    this.journal = new Journal(journal);
    this.journal.onWork = () => this.nudge();
    this.slots = new FlowSlots(this, (error) => supervisor.onFault(error), slots);
  }

  get flowRun(): FlowRunRef {
    return this.prepared.flowRun;
  }

  /** Whether continue-as-new would lose something now. */
  get isBusy(): boolean {
    return this.tasks.isBusy || this.slots.isBusy || this.subflows.isBusy || this.events.isBusy;
  }

  /** Whether the flow has had all its turns. */
  get isIdle(): boolean {
    return !this.hasWork;
  }

  nudge(): void {
    this.hasWork = true;
  }

  /** Run ids count within an attempt, so those of a later attempt carry a mark of it. */
  openScope(attempt: string | undefined): void {
    this.scope = new FlowScope(`${workflowInfo().workflowId}.${attempt ? `${attempt}-` : ''}`, this);
  }

  startTimer(seconds: number, onFire: () => void, onAbort?: (error: unknown) => void): () => void {
    if (this.isStopping) return () => undefined;
    const stop = (): void => {
      withdraw?.();
      this.journal.forget(key);
      this.timers.delete(abort);
    };
    const abort = (error: Error): void => (stop(), onAbort?.(error));
    const { key, isLive } = this.journal.call('timer', () => (stop(), onFire()));
    const ring = (): void => this.journal.finishSoon(key, null);
    const withdraw = isLive ? this.alarms.at(Date.now() + seconds * 1000, ring, 'Sleep') : undefined;
    this.timers.add(abort);
    return stop;
  }

  /** Cancels all that the flow has started. */
  stop(reason: string): void {
    this.isStopping = true;
    this.scope?.cancelAll(reason);
    for (const cancel of this.onStop) cancel();
    if (!this.isHalted) for (const abort of this.timers) abort(new CancelledRunError(reason));
    this.nudge();
  }

  start(): void {
    shielded(() => this.pump()).catch((error: unknown) => this.supervisor.onFault(error));
  }

  private async pump(): Promise<never> {
    let work = 0;
    for (;;) {
      await whenQuiet(() => this.hasWork);
      const lacksSlots = this.slots.holds.isResuming && !this.isStopping;
      const turn = this.isHalted || !this.scope || lacksSlots ? undefined : this.journal.nextTurn();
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
      await own(() => sleep(1));
      work = 0;
    }
  }

  private idle(): void {
    if (this.alarms.ringDue()) return this.nudge();
    if (this.prepared && (this.isStopping || this.supervisor.mayStartWork())) {
      this.subflows.flush();
      this.tasks.flush();
    }
    if (this.prepared && (this.isStopping || !this.supervisor.mustRollOver?.())) this.events.flush();
    this.slots.onIdle();
    this.supervisor.onIdle();
    if (!this.hasWork) this.alarms.arm();
  }
}
