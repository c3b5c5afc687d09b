import type { CallGroup } from '../../src/core/scope.js';
import { nextBatchSize } from '../../src/core/runs/batch-size.js';
import type { RunReport, TaskProgress } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { Cancelled, Crashed } from '../../src/core/states/factories.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { State } from '../../src/core/states/state.js';
import { insertSorted } from '../../src/util/insert-sorted.js';
import { cancellableScope } from './commands.js';
import type { Engine } from './engine.js';
import type { LiveCall } from './flow-scope.js';
import { ReadyQueue, type TaskItem } from './ready-queue.js';
import { type Arrival, enqueueTasks, sendTasks } from './send-tasks.js';
import { TaskWindow } from './task-window.js';

/** Each time this passes with no item of a map back, four times as many go out alone: they may be slow ones. */
const PROBE_MS = 400;

type SavedProgress = Pick<TaskProgress, keyof TaskProgress> & { due: number };

/** Sends a flow's task runs to workers: in the order of the calls, within the runner's bound, batched when many. */
export class TaskDispatcher {
  /** Calls that have no queue yet. A workflow that is no flow may make them before it knows their routes. */
  private incoming: TaskItem[] = [];
  private readonly queues = new WeakMap<CallGroup, ReadyQueue>();
  /** The queues that have ready items, earliest call first. */
  private ready: ReadyQueue[] = [];
  private readonly suspects: TaskItem[] = [];
  private isTryingSuspect = false;
  private liningUp = 0;
  private window: TaskWindow | undefined;

  constructor(private readonly engine: Engine) {}

  get isBusy(): boolean {
    return this.liningUp > 0 || (this.window?.isBusy ?? false);
  }

  add(call: LiveCall): void {
    const item = call as TaskItem;
    item.future.onCancel = (reason) => this.cancel(item, reason);
    this.incoming.push(item);
  }

  flush(): void {
    const window = (this.window ??= new TaskWindow(this.engine));
    for (const item of this.incoming) if (!item.isDone) this.admit(item);
    this.incoming = [];
    this.putFirst(this.engine.slots.tasks.takeWoken());
    if (this.isTryingSuspect || this.trySuspect(window)) return;
    let passed = 0;
    for (const queue of this.ready) {
      if (window.isFull) break;
      passed++;
      if (this.engine.slots.holds.holdsBack(queue.target)) continue;
      this.enqueueBatch(queue.takeToEnqueue());
      while (!queue.isEmpty && !queue.isProbing && window.hasRoomFor(queue)) {
        this.send(window, queue.takeBatch());
        if (queue.isProbing) this.engine.alarms.at(Date.now() + PROBE_MS, () => (queue.probes *= 4), 'Sizing batches');
      }
    }
    const stillReady = this.ready.slice(0, passed).filter((queue) => (queue.isListed = !queue.isEmpty));
    this.ready.splice(0, passed, ...stillReady);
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
    const { alarms, slots } = this.engine;
    item.interrupt = progress.slot
      ? slots.tasks.park(item, progress.slot)
      : alarms.at(due, () => this.enqueue(item), 'Next task attempt');
  }

  /** One at a time and with nothing else going out, so that a task that kills its worker takes no other with it. */
  private trySuspect(window: TaskWindow): boolean {
    const { holds } = this.engine.slots;
    const index = this.suspects.findIndex(({ isDone, group }) => !isDone && !holds.holdsBack(group.target));
    if (index < 0) return false;
    this.isTryingSuspect = true;
    this.send(window, this.suspects.splice(index, 1));
    return true;
  }

  private enqueueBatch(items: TaskItem[]): void {
    if (items.length === 0) return;
    this.liningUp++;
    void enqueueTasks(this.engine, items).then((response) => {
      this.liningUp--;
      this.receive(items, response);
      this.engine.slots.hear(response.slotNews ?? {});
    });
  }

  private send(window: TaskWindow, items: TaskItem[]): void {
    const { queue, isSuspect } = items[0]!;
    const { lanes, leave } = window.enter(items);
    const scope = cancellableScope();
    const running = new State('RUNNING');
    let wanted = items.length;
    const interrupt = (): boolean => {
      if (--wanted === 0) scope.cancel();
      // The others of a batch go on, so its outcome is not waited for.
      return items.length === 1 || this.engine.isStopping;
    };
    for (const item of items) [item.interrupt, item.future.interim] = [interrupt, running];
    this.engine.slots.tasks.onSent(items);
    queue.inFlight++;
    void sendTasks(this.engine, items, lanes, scope).then((arrival) => {
      leave(arrival.bytes ?? 0);
      queue.inFlight--;
      if (isSuspect) this.isTryingSuspect = false;
      this.measure(queue, arrival);
      this.receive(items, arrival);
    });
  }

  private measure(queue: ReadyQueue, { reports, ms, bytes = 0 }: Arrival): void {
    const ran = reports.filter((report) => report !== null);
    if (ms === undefined || ran.length === 0) return;
    const itemMs = ran.reduce((sum, report) => sum + (report.ms ?? 0), 0) / ran.length;
    queue.resize(nextBatchSize({ items: ran.length, ms, itemMs, resultBytes: bytes }));
  }

  private receive(items: TaskItem[], { reports, lost }: Arrival): void {
    const ended: [string, RunReport][] = [];
    const givenBack: TaskItem[] = [];
    items.forEach((item, index) => {
      let report = reports[index] ?? undefined;
      if (item.isDone) return report?.slot && this.engine.slots.tasks.abandon(report.slot);
      item.interrupt = undefined;
      if (item.progress?.slot || report?.slot) this.engine.slots.tasks.onReturn(item, report, lost !== undefined);
      const isOver = report !== undefined && report.waitSeconds === undefined;
      if (item.cancelReason !== undefined && (!isOver || report!.state?.type === 'CANCELLED')) {
        report = toReport(Cancelled({ message: item.cancelReason }));
      } else if (!report && lost && item.isSuspect) {
        const state = Crashed({ message: `Task "${item.future.name}" lost its worker again and again: ${lost}` });
        this.engine.scope.noteUnstarted(item.future, state, item.upstream);
        report = toReport(state);
      }
      item.isSuspect = !report && lost !== undefined;
      if (!report) (item.isSuspect ? this.suspects : givenBack).push(item);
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
    if (item.interrupt?.()) return this.engine.nudge();
    const state = Cancelled({ message: reason });
    this.engine.scope.noteUnstarted(item.future, state, item.upstream);
    this.engine.journal.finishSoon(...this.end(item, toReport(state)));
  }
}
