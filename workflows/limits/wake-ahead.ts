import type { TaskItem } from '../engine/ready-queue.js';

/** At most as many as a batch runs at once. */
const GROUP = { least: 8, most: 240 };

/**
 * Waking a large map's items one slot at a time would cost an activity each. So those next in line go out with one
 * whose turn has come, and take its slot over within the batch. One such group is out at a time, since a second would
 * hold no slot and come straight back. Where other runs' tickets lie between, groups achieve little, and shrink.
 */
export class WakeAhead {
  private group: TaskItem[] = [];
  private readonly out = new Set<TaskItem>();

  /** How many may be woken ahead now. */
  room(): number {
    for (const item of this.out) if (!item.isDone) return 0;
    if (this.group.length === 0) return GROUP.most;
    const served = this.group.filter((item) => item.isDone).length;
    return Math.min(Math.max(2 * served, GROUP.least), GROUP.most);
  }

  onWoken(items: TaskItem[]): void {
    this.group = items;
    this.out.clear();
    for (const item of items) this.out.add(item);
  }

  onReturn(item: TaskItem): void {
    this.out.delete(item);
  }
}
