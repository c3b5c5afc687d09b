import type { Target } from '../../src/core/definitions/definition.js';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import type { CallGroup } from '../../src/core/scope.js';
import { nextBatchSize } from '../../src/core/runs/batch-size.js';
import type { RunReport, TaskProgress, TaskResponse } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Cancelled, Crashed } from '../../src/core/states/factories.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { State } from '../../src/core/states/state.js';
import { insertSorted } from '../../src/util/insert-sorted.js';
import type { Engine, EnginePart } from './engine.js';
import type { FlowScope, LiveCall } from './flow-scope.js';
import { ReadyQueue, type TaskItem } from './ready-queue.js';
import { TaskWindow } from './task-window.js';

/** A map's first items go out alone. Each time this passes with none back, four times as many may be in flight. */
const PROBE_MS = 400;

type SavedProgress = Pick<TaskProgress, keyof TaskProgress> & { due: number };

export interface BatchResult extends TaskResponse {
  /** Set when the worker was lost: why some runs have no report. */
  lost?: string;
}

/** All that the dispatcher needs of Temporal. None of these promises rejects. */
export interface TaskTransport {
  /** Makes one attempt at each of `items`, in one activity, at most `lanes` at a time. */
  send(items: TaskItem[], lanes: number): { result: Promise<BatchResult>; cancel(): void };
  /** Puts `items` in the limiter's wait queue. Those that get no report are to be sent as usual. */
  enqueueForSlots(items: TaskItem[]): Promise<TaskResponse>;
  /** Resolves in a later workflow task. */
  endWorkflowTask(): Promise<void>;
}

/** Keeps the task runs that wait for a concurrency slot. */
export interface TaskParking {
  /** Returns a function that gives up the run's place in the wait queue. */
  park(item: TaskItem, slot: ParkedSlot): () => void;
  /** The runs that are to be sent again. */
  takeWoken(): TaskItem[];
  onSent(items: TaskItem[]): void;
  onReturn(item: TaskItem, report: RunReport | undefined, isLost: boolean): void;
  abandon(slot: ParkedSlot): void;
}

interface TaskDispatcherDeps {
  engine: Pick<Engine, 'journal' | 'alarms' | 'prepared' | 'isStopping' | 'wake'>;
  isFlowRun: boolean;
  transport: TaskTransport;
  parkedTasks: TaskParking;
  /** Whether a call must wait until the flow run has the slots around it again. */
  holdsBack(target: Target): boolean;
  applySlotUpdates(updates: SlotUpdates): void;
  noteUnstarted: FlowScope['noteUnstarted'];
}

/** Sends a flow's task runs to workers: in the order of the calls, within the runner's bound, batched when many. */
export class TaskDispatcher implements EnginePart {
  /** Calls that have no queue yet. A plain workflow may make them before it knows their routes. */
  private incoming: TaskItem[] = [];
  private readonly queues = new WeakMap<CallGroup, ReadyQueue>();
  /** The queues that have ready items, earliest call first. */
  private ready: ReadyQueue[] = [];
  /** Runs whose worker was lost. */
  private readonly suspects: TaskItem[] = [];
  private isTryingSuspect = false;
  private pendingEnqueues = 0;
  private window: TaskWindow | undefined;
  private readonly engine: TaskDispatcherDeps['engine'];

  constructor(private readonly deps: TaskDispatcherDeps) {
    this.engine = deps.engine;
  }

  get isBusy(): boolean {
    return this.pendingEnqueues > 0 || (this.window?.isBusy ?? false);
  }

  add(call: LiveCall): void {
    const item = call as TaskItem;
    item.future.onCancel = (reason) => this.cancel(item, reason);
    this.incoming.push(item);
  }

  startWork(): void {
    this.window ??= this.createWindow();
    const { window } = this;
    for (const item of this.incoming) if (!item.isDone) this.admit(item);
    this.incoming = [];
    this.putFirst(this.deps.parkedTasks.takeWoken());
    if (this.isTryingSuspect || this.trySuspect(window)) return;
    let passed = 0;
    for (const queue of this.ready) {
      if (window.isFull) break;
      passed++;
      if (this.deps.holdsBack(queue.target)) continue;
      this.enqueueBatch(queue.takeToEnqueue());
      while (!queue.isEmpty && !queue.isProbing && window.hasRoomFor(queue)) {
        this.send(window, queue.takeBatch());
        if (queue.isProbing) this.widenProbeLater(queue);
      }
    }
    const visited = this.ready.slice(0, passed);
    for (const queue of visited) queue.isListed = !queue.isEmpty;
    this.ready.splice(0, passed, ...visited.filter((queue) => queue.isListed));
  }

  private createWindow(): TaskWindow {
    const { isFlowRun, transport } = this.deps;
    return new TaskWindow({
      runner: this.engine.prepared.runner,
      isFlowRun,
      endWorkflowTask: () => transport.endWorkflowTask(),
      onRoom: () => this.engine.wake(),
    });
  }

  private widenProbeLater(queue: ReadyQueue): void {
    const widen = (): void => {
      queue.probes *= 4;
    };
    this.engine.alarms.at(Date.now() + PROBE_MS, widen, 'Sizing batches');
  }

  private admit(item: TaskItem): void {
    item.queue = this.queues.get(item.group) ?? new ReadyQueue(item, this.engine.prepared);
    this.queues.set(item.group, item.queue);
    const saved = this.engine.journal.progress.get(item.key) as SavedProgress | undefined;
    if (saved) this.hold(item, saved);
    else this.enqueue(item);
  }

  private enqueue(item: TaskItem): void {
    item.interrupt = undefined;
    item.queue.push(item);
    this.list(item.queue);
  }

  private putFirst(items: TaskItem[]): void {
    for (const queue of new Set(items.map((item) => item.queue))) {
      queue.pushFront(items.filter((item) => item.queue === queue));
      this.list(queue);
    }
  }

  private list(queue: ReadyQueue): void {
    if (!queue.isListed) insertSorted(this.ready, queue, ({ order }) => order <= queue.order);
    queue.isListed = true;
  }

  /** Keeps a run until its next attempt is due. */
  private hold(item: TaskItem, { due, ...progress }: SavedProgress): void {
    item.progress = progress;
    item.future.interim = fromStateRecord(progress.state);
    item.interrupt = progress.slot
      ? this.deps.parkedTasks.park(item, progress.slot)
      : this.engine.alarms.at(due, () => this.enqueue(item), 'Next task attempt');
  }

  /** Sends one suspect, and nothing else until it is back, so that a task that kills its worker takes no other with it. */
  private trySuspect(window: TaskWindow): boolean {
    const index = this.suspects.findIndex(({ isDone, group }) => !isDone && !this.deps.holdsBack(group.target));
    if (index < 0) return false;
    this.isTryingSuspect = true;
    this.send(window, this.suspects.splice(index, 1));
    return true;
  }

  private enqueueBatch(items: TaskItem[]): void {
    if (items.length === 0) return;
    this.pendingEnqueues++;
    void this.deps.transport.enqueueForSlots(items).then((response) => {
      this.pendingEnqueues--;
      this.receive(items, response);
      this.deps.applySlotUpdates(response.slotNews ?? {});
    });
  }

  private send(window: TaskWindow, items: TaskItem[]): void {
    const { queue, isSuspect } = items[0]!;
    const { lanes, leave } = window.enter(items);
    const running = new State('RUNNING');
    let wanted = items.length;
    const interrupt = (): boolean => {
      wanted--;
      if (wanted === 0) activity.cancel();
      // The rest of a batch goes on, so a cancelled item ends at once, without waiting for the batch's result.
      return items.length === 1 || this.engine.isStopping;
    };
    for (const item of items) {
      item.interrupt = interrupt;
      item.future.interim = running;
    }
    this.deps.parkedTasks.onSent(items);
    queue.inFlight++;
    const activity = this.deps.transport.send(items, lanes);
    void activity.result.then((result) => {
      leave(result.bytes ?? 0);
      queue.inFlight--;
      if (isSuspect) this.isTryingSuspect = false;
      this.measure(queue, result);
      this.receive(items, result);
    });
  }

  private measure(queue: ReadyQueue, { reports, ms, bytes = 0 }: BatchResult): void {
    const ran = reports.filter((report) => report !== null);
    if (ms === undefined || ran.length === 0) return;
    const itemMs = ran.reduce((sum, report) => sum + (report.ms ?? 0), 0) / ran.length;
    queue.resize(nextBatchSize({ items: ran.length, ms, itemMs, resultBytes: bytes }));
  }

  private receive(items: TaskItem[], { reports, lost }: BatchResult): void {
    const ended: [string, RunReport][] = [];
    const givenBack: TaskItem[] = [];
    items.forEach((item, index) => {
      let report = reports[index] ?? undefined;
      if (item.isDone) {
        if (report?.slot) this.deps.parkedTasks.abandon(report.slot);
        return;
      }
      item.interrupt = undefined;
      if (item.progress?.slot || report?.slot) this.deps.parkedTasks.onReturn(item, report, lost !== undefined);
      const isOver = report !== undefined && report.waitSeconds === undefined;
      if (item.cancelReason !== undefined && (!isOver || report!.state?.type === 'CANCELLED')) {
        report = toReport(Cancelled({ message: item.cancelReason }));
      } else if (!report && lost && item.isSuspect) {
        const state = Crashed({ message: `Task "${item.future.name}" lost its worker again and again: ${lost}` });
        this.deps.noteUnstarted(item.future, state, item.upstream);
        report = toReport(state);
      }
      item.isSuspect = !report && lost !== undefined;
      if (item.isSuspect) this.suspects.push(item);
      else if (!report) givenBack.push(item);
      else if (report.waitSeconds !== undefined) this.postpone(item, report);
      else ended.push(this.end(item, report));
    });
    this.putFirst(givenBack);
    this.engine.journal.finishAll(ended);
  }

  private postpone(item: TaskItem, { state, runCount = 1, name, slot, waitSeconds }: RunReport): void {
    const saved: SavedProgress = { state: state!, runCount, name, slot, due: Date.now() + waitSeconds! * 1000 };
    this.engine.journal.progress.set(item.key, saved);
    this.hold(item, saved);
  }

  private end(item: TaskItem, report: RunReport): [string, RunReport] {
    item.isDone = true;
    item.args = null;
    return [item.key, report];
  }

  private cancel(item: TaskItem, reason: string): void {
    if (item.isDone || item.cancelReason !== undefined) return;
    item.cancelReason = reason;
    if (item.interrupt?.()) return this.engine.wake();
    const state = Cancelled({ message: reason });
    this.deps.noteUnstarted(item.future, state, item.upstream);
    this.engine.journal.finishSoon(...this.end(item, toReport(state)));
  }
}
