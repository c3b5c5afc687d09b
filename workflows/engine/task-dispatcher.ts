import type { Target } from '../../src/core/definitions/definition.js';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import type { ParkedSlot } from '../../src/features/limits/run-protocol.js';
import type { CallGroup } from '../../src/core/scope.js';
import { nextBatchSize } from '../../src/core/runs/batch-size.js';
import type {
  CancelledRuns,
  EarlyReports,
  RunReport,
  TaskProgress,
  TaskResponse,
} from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Cancelled, Crashed } from '../../src/core/states/factories.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { State } from '../../src/core/states/state.js';
import { insertSorted } from '../../src/util/insert-sorted.js';
import { CallPools } from './call-pools.js';
import { commands } from './commands.js';
import type { Engine, EnginePart } from './engine.js';
import type { FlowScope, LiveCall } from './flow-scope.js';
import { OpenBatch } from './open-batch.js';
import { ReadyQueue, type TaskItem } from './ready-queue.js';
import { TaskWindow } from './task-window.js';
import { groupBy } from '../../src/util/group-by.js';

/** A map's first items go out alone. Each time this passes with none back, four times as many may be in flight. */
const PROBE_MS = 400;
/** Temporal takes 10,000 signals in an execution. Past this many, runs go out alone, which also brings a rollover on. */
const MAX_EARLY_REPORTS = 5000;
/** A workflow that cannot roll over must spare its history. Past this many, its batches report only when they end. */
const MAX_EARLY_REPORTS_WITHOUT_ROLLOVER = 1000;

/** The most that joins a declared limit's wait queue in one message, which has the arguments for the keys. */
const MAX_ENQUEUED = { runs: 1000, bytes: 4 * 1024 * 1024 };

/** How often an attempt may lose its worker before it is run alone, and then before it is Crashed. */
export const TRIES = { withOthers: 3, alone: 3 };

type SavedProgress = Pick<TaskProgress, keyof TaskProgress> & { due: number };

export interface BatchResult extends TaskResponse {
  /** Set when the worker was lost: why some runs have no report. */
  lost?: string;
}

/** Lets a batch return runs before it ends. The server must not retry such a batch, which would run those again. */
export interface EarlyReturn {
  batchId: number;
  isNarrow: boolean;
  onReports(early: EarlyReports): void;
}

/** All that the dispatcher needs of Temporal. None of these promises rejects. */
export interface TaskTransport {
  /** Makes one attempt at each of `items`, in one activity, at most `lanes` at a time. */
  send(items: TaskItem[], lanes: number, early?: EarlyReturn): { result: Promise<BatchResult>; cancel(): void };
  /** Tells batches which of their runs to stop. */
  cancelRuns(batches: CancelledRuns[]): Promise<void>;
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

/** Calls of one task with the same options can join a wait queue in one message, which keeps their order. */
function groupAlike(items: TaskItem[]): Iterable<TaskItem[]> {
  return groupBy(items, ({ future, group: { target, tags } }) =>
    JSON.stringify([future.name, target.variant, target.data, tags]),
  ).values();
}

function takeEnqueuedPart(items: TaskItem[]): TaskItem[] {
  let count = 0;
  for (let bytes = 0; count < Math.min(items.length, MAX_ENQUEUED.runs) && bytes < MAX_ENQUEUED.bytes; count++) {
    bytes += items[count]!.bytes;
  }
  return items.splice(0, count);
}

/** Sends a flow's task runs to workers: in the order of the calls, within the runner's bound, batched when many. */
export class TaskDispatcher implements EnginePart {
  /** Calls that have no queue yet. A plain workflow may make them before it knows their routes. */
  private incoming: TaskItem[] = [];
  private readonly queues = new WeakMap<CallGroup, ReadyQueue>();
  private readonly pools = new CallPools();
  /** The queues that have ready items, earliest call first. */
  private ready: ReadyQueue[] = [];
  /** Runs whose worker was lost. */
  private readonly suspects: TaskItem[] = [];
  private isTryingSuspect = false;
  private pendingEnqueues = 0;
  /** The batches that have cancelled runs, by their ids. */
  private readonly partlyCancelled = new Map<number, OpenBatch>();
  /** The batches in flight whose cancelled runs may not have stopped yet. */
  private readonly stopping = new Set<OpenBatch>();
  private isCancellingRuns = false;
  private batchCount = 0;
  private earlyReportCount = 0;
  private window: TaskWindow | undefined;
  private readonly engine: TaskDispatcherDeps['engine'];

  constructor(private readonly deps: TaskDispatcherDeps) {
    this.engine = deps.engine;
  }

  get isBusy(): boolean {
    return this.pendingEnqueues > 0 || this.isCancellingRuns || (this.window?.isBusy ?? false);
  }

  get hasUnsettledCalls(): boolean {
    return this.stopping.size > 0;
  }

  private get canRollOver(): boolean {
    return this.deps.isFlowRun && commands.directUse === undefined;
  }

  private get sendsRunsAlone(): boolean {
    return this.canRollOver && this.earlyReportCount >= MAX_EARLY_REPORTS;
  }

  private get takesEarlyReports(): boolean {
    if (!this.engine.prepared.poolsCalls) return false;
    return this.canRollOver || this.earlyReportCount < MAX_EARLY_REPORTS_WITHOUT_ROLLOVER;
  }

  add(call: LiveCall): void {
    const item = call as TaskItem;
    item.future.onCancel = (reason) => this.cancel(item, reason);
    this.incoming.push(item);
  }

  startWork(): void {
    this.window ??= this.createWindow();
    const { window } = this;
    this.admitIncoming();
    this.putFirst(this.deps.parkedTasks.takeWoken());
    if (this.isTryingSuspect || this.trySuspect(window)) return;
    let passed = 0;
    const declared: TaskItem[] = [];
    for (const queue of this.ready) {
      if (window.isFull) break;
      passed++;
      if (this.deps.holdsBack(queue.target)) continue;
      if (queue.route.declaresLimits) declared.push(...queue.takeToEnqueue());
      else this.enqueueBatch(queue.takeToEnqueue());
      while (!queue.isEmpty && !queue.isProbing && window.hasRoomFor(queue)) {
        this.send(window, queue.takeBatch(this.sendsRunsAlone ? 1 : Infinity));
        if (queue.isProbing) this.widenProbeLater(queue);
      }
    }
    for (const items of groupAlike(declared)) this.enqueueInParts(items);
    const visited = this.ready.slice(0, passed);
    for (const queue of visited) queue.isListed = !queue.isEmpty && !queue.isPool;
    this.ready.splice(0, passed, ...visited.filter((queue) => queue.isListed));
    for (const queue of visited) if (queue.isPool && !queue.isEmpty) this.list(queue);
  }

  /** One message is in flight at a time, since a later list replaces an earlier one. */
  onIdle(): void {
    if (this.isCancellingRuns || this.partlyCancelled.size === 0) return;
    const changed = [...this.partlyCancelled].filter(([, batch]) => batch.hasNewCancellations);
    this.partlyCancelled.clear();
    if (changed.length === 0) return;
    for (const [, batch] of changed) batch.hasNewCancellations = false;
    this.isCancellingRuns = true;
    const lists = changed.map(([batchId, batch]) => ({ batchId, numbers: batch.cancelled }));
    void this.deps.transport.cancelRuns(lists).then(() => {
      this.isCancellingRuns = false;
      this.engine.wake();
    });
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

  private admitIncoming(): void {
    const items = this.incoming.filter(({ isDone }) => !isDone);
    this.incoming = [];
    if (items.length > 0) this.pools.count(items);
    for (const item of items) this.admit(item);
  }

  private ownQueueOf(item: TaskItem): ReadyQueue {
    const queue = this.queues.get(item.group) ?? new ReadyQueue(item, this.engine.prepared);
    this.queues.set(item.group, queue);
    return queue;
  }

  private admit(item: TaskItem): void {
    item.queue = this.pools.queueFor(item, this.engine.prepared) ?? this.ownQueueOf(item);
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
    if (queue.isListed) return;
    queue.updateOrder();
    insertSorted(this.ready, queue, ({ order }) => order <= queue.order);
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

  /** One part follows the other, to keep the order of the calls. */
  private enqueueInParts(items: TaskItem[]): void {
    const rest = items.filter(({ isDone }) => !isDone);
    this.enqueueBatch(takeEnqueuedPart(rest), () => this.enqueueInParts(rest));
  }

  private enqueueBatch(items: TaskItem[], onDone?: () => void): void {
    if (items.length === 0) return;
    this.pendingEnqueues++;
    void this.deps.transport.enqueueForSlots(items).then((response) => {
      this.pendingEnqueues--;
      this.receive(items, response);
      this.deps.applySlotUpdates(response.slotNews ?? {});
      onDone?.();
    });
  }

  private send(window: TaskWindow, items: TaskItem[]): void {
    const { queue, isSuspect } = items[0]!;
    const { lanes, isNarrow, shrinkTo, leave } = window.enter(items);
    const batch = new OpenBatch(items, () => activity.cancel());
    const isBatch = items.length > 1;
    const returnsEarly = isBatch && this.takesEarlyReports;
    const batchId = ++this.batchCount;
    const interrupt = (): boolean => {
      batch.noteCancelled();
      if (returnsEarly) {
        this.partlyCancelled.set(batchId, batch);
        this.stopping.add(batch);
      }
      // The rest of a batch goes on, so a cancelled item ends at once, without waiting for the batch's result.
      return !isBatch || this.engine.isStopping;
    };
    // A run in a transaction may have completed, or may yet, and must then be undone.
    const interruptAndWait = (): boolean => {
      interrupt();
      return true;
    };
    const onReports = (early: EarlyReports): void => {
      const returned = batch.takeEarly(early);
      this.earlyReportCount++;
      shrinkTo(batch.size);
      this.receive(returned.items, returned, true);
    };
    const running = new State('RUNNING');
    for (const item of items) {
      item.interrupt = item.group.target.onStart ? interruptAndWait : interrupt;
      item.future.interim = running;
    }
    this.deps.parkedTasks.onSent(items);
    queue.inFlight++;
    const activity = this.deps.transport.send(
      items,
      lanes,
      returnsEarly ? { batchId, isNarrow, onReports } : undefined,
    );
    void activity.result.then((result) => {
      const rest = batch.takeRest(result);
      leave(result.bytes ?? 0);
      queue.inFlight--;
      this.partlyCancelled.delete(batchId);
      this.stopping.delete(batch);
      if (isSuspect) this.isTryingSuspect = false;
      this.measure(queue, batch, result);
      this.receive(rest.items, { ...result, reports: rest.reports }, returnsEarly);
    });
  }

  private measure(queue: ReadyQueue, { ran }: OpenBatch, { ms, bytes = 0 }: BatchResult): void {
    if (ms === undefined || ran.items === 0) return;
    queue.resize(nextBatchSize({ items: ran.items, ms, itemMs: ran.ms / ran.items, resultBytes: bytes }));
  }

  private receive(items: TaskItem[], { reports, lost }: BatchResult, returnsEarly = false): void {
    const ended: [string, RunReport][] = [];
    const givenBack: TaskItem[] = [];
    items.forEach((item, index) => {
      let report = reports[index] ?? undefined;
      if (item.isDone) {
        // A cancelled run that its batch has skipped still has the ticket that it was sent with.
        const slot = !report && returnsEarly ? item.progress?.slot : report?.slot;
        if (slot) this.deps.parkedTasks.abandon(slot);
        if (returnsEarly && report?.slotNews) this.deps.applySlotUpdates(report.slotNews);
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
      const isLost = !report && lost !== undefined;
      if (isLost) item.losses = (item.losses ?? 0) + (returnsEarly ? 1 : TRIES.withOthers);
      else if (report && item.losses) item.losses = 0;
      item.isSuspect = isLost && item.losses! >= TRIES.withOthers;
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
    if (item.queue) this.pools.onEnd();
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
