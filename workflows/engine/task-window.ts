import type { TaskRunner } from '../../src/core/runs/runners.js';
import type { ReadyQueue, TaskItem } from './ready-queue.js';

const DEFAULT_LANES = 1000;
const MAX_LANES_PER_BATCH = 250;

// These keep a run clear of Temporal's limits on pending activities, message size and history size.
const MAX_ACTIVITIES = 300;
const MAX_INLINE_BYTES = 2 * 1024 * 1024;
const REQUEST_BYTES = 1024;
const MAX_LOCAL_ACTIVITIES = 16;
const LOCAL_BYTES_PER_WORKFLOW_TASK = 1024 * 1024;

/** The room that a payload takes in a message. A flow run's large payloads go to the blob store; a plain workflow's do not. */
export const inlineBytes = (bytes: number, isFlowRun: boolean): number =>
  Math.min(bytes + REQUEST_BYTES, isFlowRun ? 64 * 1024 : MAX_INLINE_BYTES / 2);

interface TaskWindowDeps {
  runner: TaskRunner | undefined;
  isFlowRun: boolean;
  endWorkflowTask(): Promise<void>;
  /** Called when there is room for local tasks again. */
  onRoom(): void;
}

/** The room that one activity takes. */
export interface WindowShare {
  lanes: number;
  /** Whether it would have had more lanes, had they been free. */
  isNarrow: boolean;
  /** Frees the lanes that it cannot use, with only this many runs left. */
  shrinkTo(runs: number): void;
  leave(resultBytes: number): void;
}

/** Counts what a run has in flight. A lane is room for one task body. */
export class TaskWindow {
  private freeLanes: number;
  private activities = 0;
  private bytes = 0;
  private localActivities = 0;
  /** Local results pile up in one message until the workflow task ends. */
  private localBytes = 0;

  constructor(private readonly deps: TaskWindowDeps) {
    this.freeLanes = deps.runner?.maxWorkers ?? DEFAULT_LANES;
  }

  get isBusy(): boolean {
    return this.activities > 0;
  }

  get isFull(): boolean {
    return this.freeLanes <= 0 || this.activities >= MAX_ACTIVITIES || this.bytes >= MAX_INLINE_BYTES;
  }

  hasRoomFor({ isLocal }: ReadyQueue): boolean {
    const isLocalFull =
      this.localActivities >= MAX_LOCAL_ACTIVITIES || this.localBytes >= LOCAL_BYTES_PER_WORKFLOW_TASK;
    return !this.isFull && !(isLocal && isLocalFull);
  }

  enter(items: TaskItem[]): WindowShare {
    const { shared, queue } = items[0]!;
    const { maxWorkers = DEFAULT_LANES, kind } = this.deps.runner ?? {};
    // Lanes that one batch holds cannot be used by other workers, so a distributed run gives each batch a quarter at most.
    const share = kind === 'distributed' ? Math.ceil(maxWorkers / 4) : maxWorkers;
    const wanted = Math.min(items.length, share, MAX_LANES_PER_BATCH);
    const lanes = Math.max(1, Math.min(wanted, this.freeLanes));
    const bytes = inlineBytes(
      items.reduce((sum, item) => sum + item.bytes + 32, shared.bytes),
      this.deps.isFlowRun,
    );
    const local = queue.isLocal ? 1 : 0;
    const count = (sign: 1 | -1): void => {
      this.activities += sign;
      this.bytes += sign * bytes;
      this.localActivities += sign * local;
    };
    count(1);
    let held = lanes;
    this.freeLanes -= held;
    const shrinkTo = (runs: number): void => {
      this.freeLanes += Math.max(0, held - runs);
      held = Math.min(held, runs);
    };
    const leave = (resultBytes: number): void => {
      shrinkTo(0);
      count(-1);
      if (local) this.addLocalResult(inlineBytes(resultBytes + items.length * 48, this.deps.isFlowRun));
    };
    return { lanes, isNarrow: lanes < wanted, shrinkTo, leave };
  }

  private addLocalResult(bytes: number): void {
    const wasFull = this.localBytes >= LOCAL_BYTES_PER_WORKFLOW_TASK;
    this.localBytes += bytes;
    if (wasFull || this.localBytes < LOCAL_BYTES_PER_WORKFLOW_TASK) return;
    void this.deps.endWorkflowTask().then(() => {
      this.localBytes = 0;
      this.deps.onRoom();
    });
  }
}
