import { SortedSet } from '../../../util/sorted-set.js';
import { HANDOVER_MS } from '../protocol.js';
import type { SlotClaim } from './ticket.js';

/** Tickets for the same slots of the same limits. */
interface Group {
  name: string;
  size: number;
  newest: SlotClaim;
  waiters: SortedSet<Member>;
  /** The limiter's last answer: the waiters up to this one are next in line, until this time. */
  next?: { last: Member; validUntil: number } | undefined;
}

interface Member {
  ticket: SlotClaim;
  group: Group;
  order: number;
  /** Set while it is among the group's waiters. */
  since?: number | undefined;
}

const compare = (a: Member, b: Member): number => a.since! - b.since! || a.order - b.order;

/** A process's side of handovers: which of its waiters may take over a slot without asking. See machine/handover.ts. */
export class Handovers {
  private readonly groups = new Map<string, Group>();
  private readonly members = new Map<SlotClaim, Member>();
  /** Groups that have been in use since the last message. */
  private readonly changed = new Set<Group>();
  private count = 0;

  add(ticket: SlotClaim): void {
    const { keys, key, occupy, spend, inside, park, declared } = ticket.request;
    if (spend || inside || park || declared?.perSeconds) return;
    const name = key ?? JSON.stringify([occupy, keys]);
    const group = this.groups.get(name) ?? { name, size: 0, newest: ticket, waiters: new SortedSet(compare) };
    this.groups.set(name, group);
    group.size++;
    group.newest = ticket;
    this.count++;
    this.members.set(ticket, { ticket, group, order: this.count });
    this.changed.add(group);
  }

  /** Follows a change of the ticket's phase. */
  track(ticket: SlotClaim): void {
    const member = this.members.get(ticket);
    if (!member) return;
    const { group } = member;
    if (member.since !== undefined) group.waiters.delete(member);
    const waits = ticket.phase === 'waiting' && !ticket.request.park;
    member.since = waits ? ticket.request.since : undefined;
    if (waits) group.waiters.add(member);
    if (ticket.phase !== 'over') return;
    this.members.delete(ticket);
    this.changed.add(group);
    group.size--;
    if (group.size === 0) this.groups.delete(group.name);
  }

  /** The waiter that may take over this holder's slots now. */
  heirOf(holder: SlotClaim): SlotClaim | undefined {
    const { next, waiters } = this.members.get(holder)?.group ?? {};
    const heir = waiters?.first;
    if (!heir || next?.last.since === undefined || performance.now() >= next.validUntil) return undefined;
    // The limiter must have confirmed both, and in the same life of the session.
    const areConfirmed = holder.epoch !== undefined && holder.epoch === heir.ticket.epoch && !holder.isLost;
    return areConfirmed && compare(heir, next.last) <= 0 ? heir.ticket : undefined;
  }

  /** One waiter of each group that may have a slot to hand over, for `askNext`. */
  takeSamples(): SlotClaim[] {
    const samples = [...this.changed].flatMap(({ size, newest, waiters }) => {
      if (size < 2) return [];
      return newest.phase === 'asking' ? newest : (waiters.last?.ticket ?? []);
    });
    this.changed.clear();
    return samples;
  }

  /** `last` is the limiter's answer on `sample`, to a message that left at `sentAt`. */
  noteNext(sample: SlotClaim, last: SlotClaim | undefined, sentAt: number): void {
    const member = last && this.members.get(last);
    const group = (member ?? this.members.get(sample))?.group;
    if (group) group.next = member && { last: member, validUntil: sentAt + HANDOVER_MS };
  }
}
