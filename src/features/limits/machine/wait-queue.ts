import { SortedSet } from '../../../util/sorted-set.js';
import type { TicketRecord } from './records.js';

/** The order of service. */
export const compareWaiters = (a: TicketRecord, b: TicketRecord): number =>
  (a.priority ?? 0) - (b.priority ?? 0) || a.since - b.since || Number(a.id > b.id) - Number(a.id < b.id);

export const sortedWaiters = (): SortedSet<TicketRecord> => new SortedSet(compareWaiters);

/** Waiters in order, under each of the names that `namesOf` gives them. */
export class WaiterGroups {
  private readonly groups = new Map<string, SortedSet<TicketRecord>>();

  constructor(private readonly namesOf: (ticket: TicketRecord) => readonly string[]) {}

  get size(): number {
    return this.groups.size;
  }

  get(name: string): SortedSet<TicketRecord> | undefined {
    return this.groups.get(name);
  }

  names(): Iterable<string> {
    return this.groups.keys();
  }

  /** The waiter that follows `ticket` in each of its groups. */
  after(ticket: TicketRecord): (TicketRecord | undefined)[] {
    return this.namesOf(ticket).map((name) => this.get(name)?.after(ticket));
  }

  add(ticket: TicketRecord): void {
    for (const name of this.namesOf(ticket)) {
      if (!this.groups.has(name)) this.groups.set(name, sortedWaiters());
      this.get(name)!.add(ticket);
    }
  }

  delete(ticket: TicketRecord): void {
    for (const name of this.namesOf(ticket)) {
      const group = this.get(name);
      group?.delete(ticket);
      if (group?.size === 0) this.groups.delete(name);
    }
  }
}

/** By the ids of the tickets that they are inside. */
export const nestedWaiters = (): WaiterGroups => new WaiterGroups(({ inside }) => inside ?? []);
