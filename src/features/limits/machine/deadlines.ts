import { SortedSet } from '../../../util/sorted-set.js';

interface Deadline<T> {
  item: T;
  at: number;
  order: number;
}

/** A time for each item, of which the earliest is found at once. */
export class Deadlines<T> {
  private readonly byItem = new Map<T, Deadline<T>>();
  private readonly byTime = new SortedSet<Deadline<T>>((a, b) => a.at - b.at || a.order - b.order);
  private count = 0;

  get earliest(): number {
    return this.byTime.first?.at ?? Infinity;
  }

  /** `undefined` takes the item out. */
  set(item: T, at: number | undefined): void {
    const old = this.byItem.get(item);
    if (old?.at === at) return;
    if (old) this.byTime.delete(old);
    this.byItem.delete(item);
    if (at === undefined) return;
    this.count++;
    const deadline = { item, at, order: this.count };
    this.byItem.set(item, deadline);
    this.byTime.add(deadline);
  }

  dueBy(time: number): T[] {
    const due: T[] = [];
    for (const { item, at } of this.byTime) {
      if (at > time) break;
      due.push(item);
    }
    return due;
  }
}
