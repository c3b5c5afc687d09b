import { randomUUID } from 'node:crypto';
import type { SlotUpdates, SessionId, SlotRequest } from '../protocol.js';
import type { Backend } from '../../../platform/backend.js';
import { limiterOf } from './limiter.js';
import { SessionLease } from './lease.js';
import { listen } from './listen.js';
import { SlotClaim } from './ticket.js';

/** Most tasks under a tight limit end sooner, and then their claim is never sent. */
const CLAIM_WITHIN_MS = 500;

const sessions = new WeakMap<Backend, SlotSession>();

export function slotSession(backend: Backend): SlotSession {
  if (!sessions.has(backend)) sessions.set(backend, new SlotSession(backend));
  return sessions.get(backend)!;
}

/**
 * A process's dealings with the limiter. All its tickets share one lease, and one message is on its way at a time,
 * carrying every request and release that has gathered meanwhile.
 */
export class SlotSession {
  private readonly id: SessionId = `process:${randomUUID()}`;
  private readonly tickets = new Map<string, SlotClaim>();
  private readonly waiters = new Set<SlotClaim>();
  private readonly toAsk = new Set<SlotClaim>();
  private readonly toClaim = new Set<SlotClaim>();
  private readonly toRelease = new Set<string>();
  private readonly toRelay: SlotClaim[] = [];
  private wantsRecap = false;
  private lastMessage: Promise<void> = Promise.resolve();
  private nextMessage: Promise<void> | undefined;
  private stopListening: (() => void) | undefined;
  private readonly lease = new SessionLease({
    renewalDue: () => this.recap(),
    ended: () => this.tickets.forEach((ticket) => ticket.phase === 'held' && ticket.lose()),
  });

  constructor(private readonly backend: Backend) {}

  ask(request: SlotRequest): SlotClaim {
    const ticket = this.open(request);
    this.send(ticket);
    return ticket;
  }

  /** Takes over a parked ticket that has just been granted, without waiting for the limiter's word. */
  claim(request: SlotRequest, grantedAt: number): SlotClaim {
    const ticket = this.open(request);
    ticket.hear({ type: 'granted', at: grantedAt, held: true });
    this.toClaim.add(ticket);
    setTimeout(
      () => this.toClaim.delete(ticket) && this.send(ticket),
      Math.min(CLAIM_WITHIN_MS, this.lease.ms / 6),
    ).unref();
    return ticket;
  }

  /** Hands a waiting ticket to its flow run. Its outcome says whether a grant came first. */
  park(ticket: SlotClaim): void {
    if (ticket.request.park || ticket.phase === 'held' || ticket.phase === 'over') return;
    ticket.request.park = true;
    this.send(ticket);
  }

  /** Gives up slots or a place in the line. Never fails: a release that does not arrive is sent again, or lapses. */
  async release(ticket: SlotClaim, { relay = false } = {}): Promise<void> {
    if (ticket.phase === 'over') return;
    ticket.phase = 'over';
    if (relay) this.toRelay.push(ticket);
    this.toRelease.add(ticket.request.id);
    this.file(ticket);
    await this.flush();
  }

  private open(request: SlotRequest): SlotClaim {
    const ticket = new SlotClaim(request);
    this.tickets.set(request.id, ticket);
    this.lease.start();
    return ticket;
  }

  private send(ticket: SlotClaim): void {
    this.toAsk.add(ticket);
    void this.flush();
  }

  private recap(): void {
    this.wantsRecap = true;
    void this.flush();
  }

  private flush(): Promise<void> {
    return (this.nextMessage ??= this.lastMessage =
      this.lastMessage.then(async () => {
        await new Promise(setImmediate);
        this.nextMessage = undefined;
        await this.exchange();
        this.tidy();
      }));
  }

  private async exchange(): Promise<void> {
    const asked = [...this.toAsk];
    const release = [...this.toRelease];
    const recap = this.wantsRecap && this.tickets.size > 0;
    const relays = this.toRelay.splice(0);
    this.toAsk.clear();
    this.toRelease.clear();
    this.wantsRecap = false;
    try {
      if (recap || asked.length + relays.length + this.waiters.size > 0) await this.sync(asked, release, recap, relays);
      // A signal is cheaper than an update, and needs no worker.
      else if (release.length > 0) await limiterOf(this.backend).send('release', release);
    } catch (error) {
      // What is left goes with the next renewal.
      for (const id of release) this.toRelease.add(id);
      for (const ticket of asked) {
        if (ticket.phase === 'asking') {
          ticket.fail(error);
          this.toRelease.add(ticket.request.id);
          this.file(ticket);
        } else if (ticket.phase !== 'over') this.toAsk.add(ticket);
      }
    }
  }

  private async sync(asked: SlotClaim[], release: string[], recap: boolean, relays: SlotClaim[]): Promise<void> {
    const request = asked.map((ticket) => ({ ...ticket.request }));
    const sentAt = performance.now();
    const relay = relays.length > 0 ? relays.map((ticket) => ticket.request.flowRunId!) : undefined;
    const message = { session: this.id, leaseMs: this.lease.ms, request, release, recap, relay };
    const { epoch, news, relayed } = await limiterOf(this.backend).call('sync', message);
    relays.forEach((ticket, index) => (ticket.relayed = relayed?.[index]));
    this.lease.renewed(sentAt);
    if (!this.lease.isGood) {
      // The answer took longer than a lease, so its grants may be void by now.
      for (const ticket of asked) if (ticket.phase !== 'over') this.toAsk.add(ticket);
      return this.recap();
    }
    asked.forEach((ticket, index) => {
      const verdict = news[ticket.request.id];
      if (!verdict) return;
      const isFirstWord = ticket.epoch === undefined;
      if (ticket.phase === 'held' && (isFirstWord ? verdict.type !== 'granted' : ticket.epoch !== epoch)) ticket.lose();
      ticket.epoch = epoch;
      if (verdict.type === 'lost') return;
      ticket.hear(verdict, request[index]!.park);
      this.file(ticket);
    });
    for (const ticket of this.tickets.values()) if (ticket.epoch && ticket.epoch !== epoch) this.lapse(ticket);
    this.hear(news);
  }

  private hear(news: SlotUpdates): void {
    for (const [id, verdict] of Object.entries(news)) {
      const ticket = this.tickets.get(id);
      if (!ticket || verdict.type === 'waiting') continue;
      if (verdict.type === 'lost') {
        this.lapse(ticket);
        continue;
      }
      ticket.hear(verdict);
      this.file(ticket);
      // The limiter keeps a waiter's last word until it knows that it was heard.
      if (ticket.phase === 'over') this.toRelease.add(id);
    }
    if (this.toRelease.size > 0) void this.flush();
  }

  /** A holder is told. A waiter asks again, under a new id since the limiter may still keep the old one as revoked. */
  private lapse(ticket: SlotClaim): void {
    if (ticket.phase === 'held') return ticket.lose();
    this.tickets.delete(ticket.request.id);
    this.toRelease.add(ticket.request.id);
    ticket.request.id = randomUUID();
    ticket.epoch = undefined;
    this.tickets.set(ticket.request.id, ticket);
    this.send(ticket);
  }

  /** Keeps the collections in step with the ticket's phase. */
  private file(ticket: SlotClaim): void {
    if (ticket.phase === 'waiting') this.waiters.add(ticket);
    else this.waiters.delete(ticket);
    if (ticket.phase !== 'over') return;
    if (this.tickets.get(ticket.request.id) === ticket) this.tickets.delete(ticket.request.id);
    this.toAsk.delete(ticket);
    this.toClaim.delete(ticket);
  }

  private tidy(): void {
    if (this.waiters.size > 0) {
      this.stopListening ??= listen(this.backend, this.id, (news) => {
        if (news && this.lease.isGood) this.hear(news);
        else this.recap();
        this.tidy();
      });
    } else {
      this.stopListening?.();
      this.stopListening = undefined;
    }
    if (this.tickets.size === 0) this.lease.stop();
  }
}
