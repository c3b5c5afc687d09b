import { SortedSet } from '../../../util/sorted-set.js';
import { flowRunOf, type FlowCheck, type SessionId, type SlotDecision } from '../protocol.js';
import { Deadlines } from './deadlines.js';
import { KeyQueues } from './key-queues.js';
import { LimitQueues } from './limit-queues.js';
import { emptyLimiter, type SessionRecord, type StoredLimiter, type TicketRecord } from './records.js';
import { compareWaiters } from './wait-queue.js';

/** Beyond this many sessions, a declared limit checks on those that only wait ever more rarely. */
const SESSIONS_CHECKED_EACH_LEASE = 500;

/** So many starts of a rate limit take the room of one ticket. */
const STARTS_PER_TICKET = 20;

export interface Session {
  id: SessionId;
  /** Histories record commands for sessions in the order in which they were opened. */
  order: number;
  record: SessionRecord;
  holders: Set<TicketRecord>;
  waiters: Set<TicketRecord>;
  /** How many of its holders are not parked. */
  claimed: number;
  /** How many of its holders it keeps for its tasks. */
  kept: number;
}

/** A flow run has a third of its lease between checks, and a sixth to answer, so two missed checks end it. */
export const patienceMs = (leaseMs: number): number => leaseMs / 6;

export const compareSessions = (a: Session, b: Session): number => a.order - b.order;

/**
 * A limiter's stored state, indexed so that no message has to look at tickets or sessions that it does not affect.
 * Tickets come and go only through its methods, and whoever changes a session's record calls `touch`.
 */
export class LimiterState {
  limits: StoredLimiter['limits'];
  declared: StoredLimiter['declared'];
  epochs: number;
  lastArrival: number;
  roomAt: number | undefined;
  readonly sessions = new Map<SessionId, Session>();
  readonly holders = new Map<string, TicketRecord>();
  readonly waiters = new Map<string, TicketRecord>();
  readonly revoked = new Set<TicketRecord>();
  readonly byLimit = new LimitQueues((key) => this.limits[key]);
  readonly byKey: KeyQueues;
  /** When each process's lease ends, each parked grant lapses, and each flow run is due for a check. */
  readonly leases = new Deadlines<Session>();
  readonly claims = new Deadlines<TicketRecord>();
  readonly checks = new Deadlines<Session>();
  /** Not stored: a rollover drops the checks that are under way, and the next run begins them again. */
  readonly checking = new Set<SessionId>();
  /** Flow runs that have waiters, and that there is no reason to check on. */
  readonly unsuspected = new Set<Session>();
  readonly suspects = new Set<Session>();
  longestLeaseMs = 0;
  /** Sessions that may have updates to deliver, and those that may have become idle. */
  readonly notified = new SortedSet<Session>(compareSessions);
  readonly touched = new Set<Session>();
  /** By ticket id: the sessions that may keep a decision on it. */
  private readonly addressees = new Map<string, Set<Session>>();
  private sessionCount = 0;

  constructor(stored: StoredLimiter = emptyLimiter()) {
    this.limits = stored.limits;
    this.declared = stored.declared;
    this.epochs = stored.epochs;
    this.lastArrival = stored.lastArrival;
    this.roomAt = stored.roomAt;
    this.byKey = new KeyQueues(stored.keys);
    for (const [id, record] of Object.entries(stored.sessions)) this.addSession(id as SessionId, record);
    for (const ticket of stored.holders) this.addHolder(ticket);
    for (const ticket of stored.line) this.addWaiter(ticket);
  }

  /** Roughly how much it stores, in tickets. */
  get size(): number {
    const { queues, startCount } = this.byKey;
    return this.holders.size + this.waiters.size + queues.size + startCount / STARTS_PER_TICKET;
  }

  toJSON(): StoredLimiter {
    const { limits, declared, epochs, lastArrival, roomAt } = this;
    const sessions = Object.fromEntries(Array.from(this.sessions.values(), ({ id, record }) => [id, record]));
    const tickets = { holders: [...this.holders.values()], line: [...this.waiters.values()].sort(compareWaiters) };
    return { limits, sessions, ...tickets, epochs, lastArrival, roomAt, declared, keys: declared && this.byKey.save() };
  }

  ticket(id: string): TicketRecord | undefined {
    return this.holders.get(id) ?? this.waiters.get(id);
  }

  sessionOf(ticket: TicketRecord): Session {
    return this.sessions.get(ticket.session)!;
  }

  openSession(id: SessionId, leaseMs: number, now: number): Session {
    const existing = this.sessions.get(id);
    if (existing) return existing;
    this.epochs++;
    // The time keeps epochs distinct even if the limiter is terminated and starts again.
    return this.addSession(id, { epoch: `${now}.${this.epochs}`, leaseMs, seenAt: now, outbox: {}, answers: {} });
  }

  /** It must have no tickets left. */
  deleteSession(session: Session): void {
    this.sessions.delete(session.id);
    this.leases.set(session, undefined);
    this.checks.set(session, undefined);
    this.notified.delete(session);
    this.touched.delete(session);
    this.unsuspected.delete(session);
    this.suspects.delete(session);
  }

  touch(session: Session): void {
    if (this.sessions.get(session.id) !== session) return;
    const { seenAt, leaseMs, suspect } = session.record;
    this.touched.add(session);
    this.longestLeaseMs = Math.max(this.longestLeaseMs, leaseMs);
    if (flowRunOf(session.id) === undefined) return this.leases.set(session, seenAt + leaseMs);
    this.checks.set(session, this.checking.has(session.id) ? undefined : this.checkOf(session).at);
    if (session.waiters.size > 0 && !suspect) this.unsuspected.add(session);
    else this.unsuspected.delete(session);
    if (suspect) this.suspects.add(session);
    else this.suspects.delete(session);
  }

  /** A flow run that only waits needs no worker, and is checked less often. */
  checkOf({ id, record, claimed, kept }: Session): FlowCheck & { at: number } {
    const { suspect = false, seenAt, checkedAt = 0, leaseMs } = record;
    const needsWorker = suspect || claimed > 0;
    const leases = this.declared ? Math.ceil(this.sessions.size / SESSIONS_CHECKED_EACH_LEASE) : 1;
    // Only a check shows whether the run knows of the slots that it keeps, so its messages do not put that off.
    const last = kept > 0 ? checkedAt : Math.max(seenAt, checkedAt);
    const at = last + (needsWorker ? leaseMs / 3 : leaseMs * leases);
    return { flowRunId: flowRunOf(id)!, patienceMs: patienceMs(leaseMs), needsWorker, at };
  }

  addHolder(ticket: TicketRecord): void {
    this.holders.set(ticket.id, ticket);
    this.indexOf(ticket).addHolder(ticket);
    this.claims.set(ticket, ticket.claimBy);
    if (ticket.revoked) this.revoked.add(ticket);
    this.join(ticket);
  }

  addWaiter(ticket: TicketRecord): void {
    this.waiters.set(ticket.id, ticket);
    this.indexOf(ticket).addWaiter(ticket);
    this.join(ticket);
  }

  /** Takes a ticket out, whether it holds or waits. */
  remove(ticket: TicketRecord, now: number): void {
    this.leave(ticket);
    if (this.waiters.delete(ticket.id)) return this.indexOf(ticket).removeWaiter(ticket);
    this.holders.delete(ticket.id);
    this.indexOf(ticket).removeHolder(ticket);
    this.claims.set(ticket, undefined);
    this.revoked.delete(ticket);
    if (ticket.key === undefined) return;
    const queue = this.byKey.queueOf(ticket);
    this.byKey.endTurn(queue);
    // However the holder went, it may have started at any time up to now.
    if (this.declared!.perSeconds && now >= (ticket.usableAt ?? 0)) this.byKey.addStart(queue, now);
  }

  /** Gives a ticket to another session. A parked grant is thereby claimed. */
  move(ticket: TicketRecord, session: SessionId, park: boolean | undefined, keptAt?: number): void {
    this.leave(ticket);
    Object.assign(ticket, { session, park, keptAt, claimBy: undefined });
    this.claims.set(ticket, undefined);
    this.join(ticket);
  }

  /** Puts a decision in the outbox of the ticket's session. */
  notify(ticket: TicketRecord, decision: SlotDecision): void {
    const session = this.sessionOf(ticket);
    session.record.outbox[ticket.id] = decision;
    this.notified.add(session);
    this.noteAddressee(ticket.id, session);
  }

  /** Forgets a ticket, and any decision on it that is still kept. An unknown one is ignored. */
  release(id: string, now: number): void {
    const ticket = this.ticket(id);
    if (ticket) this.remove(ticket, now);
    for (const session of this.addressees.get(id) ?? []) {
      delete session.record.answers[id];
      delete session.record.outbox[id];
      this.touch(session);
    }
    this.addressees.delete(id);
  }

  private noteAddressee(id: string, session: Session): void {
    this.addressees.set(id, (this.addressees.get(id) ?? new Set<Session>()).add(session));
  }

  private indexOf({ key }: TicketRecord): LimitQueues | KeyQueues {
    return key === undefined ? this.byLimit : this.byKey;
  }

  private addSession(id: SessionId, record: SessionRecord): Session {
    this.sessionCount++;
    const session: Session = {
      id,
      order: this.sessionCount,
      record,
      holders: new Set(),
      waiters: new Set(),
      claimed: 0,
      kept: 0,
    };
    this.sessions.set(id, session);
    const undelivered = Object.keys(record.outbox);
    if (undelivered.length > 0) this.notified.add(session);
    for (const ticket of [...undelivered, ...Object.keys(record.answers)]) this.noteAddressee(ticket, session);
    this.touch(session);
    return session;
  }

  private join(ticket: TicketRecord): void {
    const session = this.sessionOf(ticket);
    const isHolder = this.holders.has(ticket.id);
    (isHolder ? session.holders : session.waiters).add(ticket);
    if (isHolder && !ticket.park) session.claimed++;
    if (ticket.keptAt !== undefined) session.kept++;
    this.touch(session);
  }

  private leave(ticket: TicketRecord): void {
    const session = this.sessionOf(ticket);
    session.waiters.delete(ticket);
    if (session.holders.delete(ticket) && !ticket.park) session.claimed--;
    if (ticket.keptAt !== undefined) session.kept--;
    this.touch(session);
  }
}
