import { randomUUID } from 'node:crypto';
import { TenutoError } from '../../../util/errors.js';
import { parseTicketId, ticketId } from '../declared.js';
import type { SlotUpdates, SessionId, SlotRequest, Sync, SyncAnswer } from '../protocol.js';
import { Handovers } from './handovers.js';
import { SessionLease } from './lease.js';
import { SlotClaim } from './ticket.js';

/** Most tasks under a tight limit end sooner, and then their claim is never sent. */
const CLAIM_WITHIN_MS = 500;
/** How long `close` waits for the limiter. What is not released by then expires with the lease. */
const CLOSE_WITHIN_MS = 5000;

/** What a session needs of the limiter. */
export interface LimiterPort {
  sync(message: Sync): Promise<SyncAnswer>;
  /** Cheaper than `sync`, and needs no worker, but renews no lease. */
  release(ids: string[]): Promise<unknown>;
  /** `onUpdates` gets `undefined` for updates that must be fetched with `sync`. Returns a function that unsubscribes. */
  subscribe(session: SessionId, onUpdates: (updates: SlotUpdates | undefined) => void): () => void;
}

/** Slots that have changed hands in this process, of which the limiter has yet to hear. */
type Transfers = Required<Pick<Sync, 'handovers' | 'keep'>>;

const unlessEmpty = <T>(items: T[]): T[] | undefined => (items.length > 0 ? items : undefined);

/**
 * A process's tickets at one limiter. They share one lease. One message to the limiter is in flight at a time, and the next carries
 * every request and release that was made meanwhile.
 */
export class SlotSession {
  private readonly id: SessionId = `process:${randomUUID()}`;
  private readonly tickets = new Map<string, SlotClaim>();
  private readonly waiters = new Set<SlotClaim>();
  private readonly toAsk = new Set<SlotClaim>();
  private readonly claimTimers = new Map<SlotClaim, NodeJS.Timeout>();
  private readonly toRelease = new Set<string>();
  private readonly toRelay: SlotClaim[] = [];
  private readonly handovers = new Handovers();
  private transfers: Transfers = { handovers: [], keep: [] };
  private wantsRecap = false;
  private lastMessage: Promise<void> = Promise.resolve();
  private nextMessage: Promise<void> | undefined;
  private unsubscribe: (() => void) | undefined;
  private readonly lease = new SessionLease({
    renewalDue: () => this.recap(),
    ended: () => {
      for (const ticket of this.tickets.values()) if (ticket.phase === 'held') ticket.lose();
    },
  });

  constructor(private readonly limiter: LimiterPort) {}

  ask(request: SlotRequest): SlotClaim {
    const ticket = this.open(request);
    this.send(ticket);
    return ticket;
  }

  /** Takes over a parked ticket that has just been granted, without waiting for the limiter's answer. */
  claim(request: SlotRequest, grantedAt: number): SlotClaim {
    const ticket = this.open(request);
    ticket.applyUpdate({ type: 'granted', at: grantedAt, held: true });
    const timer = setTimeout(() => this.send(ticket), Math.min(CLAIM_WITHIN_MS, this.lease.ms / 6));
    this.claimTimers.set(ticket, timer.unref());
    return ticket;
  }

  /** Hands a waiting ticket to its flow run. Its outcome says whether a grant came first. */
  park(ticket: SlotClaim): void {
    if (ticket.request.park || ticket.phase === 'held' || ticket.phase === 'over') return;
    ticket.request.park = true;
    this.track(ticket);
    this.send(ticket);
  }

  /** Gives up slots or a place in the wait queue. Never fails: a release that does not arrive is sent again, or expires. */
  async release(ticket: SlotClaim, { relay = false } = {}): Promise<void> {
    if (ticket.phase === 'over') return;
    const heir = ticket.phase === 'held' && this.lease.isValid ? this.handovers.heirOf(ticket) : undefined;
    ticket.phase = 'over';
    this.track(ticket);
    if (heir) {
      this.transfers.handovers.push([ticket.request.id, heir.request.id]);
      heir.applyUpdate({ type: 'granted', at: Date.now(), held: true });
      this.track(heir);
    } else {
      if (relay) this.toRelay.push(ticket);
      this.toRelease.add(ticket.request.id);
    }
    await this.flush();
  }

  /**
   * Hands a holder's slots to its flow run, which asks for them again before it uses them. False if that failed: the
   * ticket is then released with some later message, so its id must not be used again.
   */
  async keep(ticket: SlotClaim): Promise<boolean> {
    ticket.phase = 'over';
    this.track(ticket);
    this.transfers.keep.push(ticket.request.id);
    await this.flush();
    return !this.toRelease.has(ticket.request.id);
  }

  /** Releases every ticket. A holder's signal is aborted, and a waiter gets an error. */
  async close(): Promise<void> {
    for (const ticket of this.tickets.values()) {
      if (ticket.phase === 'held') ticket.lose();
      ticket.fail(
        new TenutoError('The connection was closed during the wait for a slot. Close it after the work has ended.'),
      );
      this.toRelease.add(ticket.request.id);
      this.track(ticket);
    }
    this.updatePollAndLease();
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, CLOSE_WITHIN_MS);
      void this.flush().then(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }

  private open(request: SlotRequest): SlotClaim {
    const ticket = new SlotClaim(request);
    this.tickets.set(request.id, ticket);
    this.handovers.add(ticket);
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
    if (this.nextMessage) return this.nextMessage;
    this.nextMessage = this.lastMessage.then(async () => {
      await new Promise(setImmediate);
      this.nextMessage = undefined;
      await this.exchange();
      this.updatePollAndLease();
    });
    this.lastMessage = this.nextMessage;
    return this.nextMessage;
  }

  private async exchange(): Promise<void> {
    // Claims go along with requests, so that their slots can be handed over.
    if (this.toAsk.size > 0) for (const ticket of this.claimTimers.keys()) if (!ticket.epoch) this.toAsk.add(ticket);
    const asked = [...this.toAsk];
    const { transfers } = this;
    this.transfers = { handovers: [], keep: [] };
    const release = [...this.toRelease];
    const recap = this.wantsRecap && this.tickets.size > 0;
    const relays = this.toRelay.splice(0);
    this.toAsk.clear();
    this.toRelease.clear();
    this.wantsRecap = false;
    try {
      const toSync = asked.length + relays.length + transfers.handovers.length + transfers.keep.length;
      if (recap || toSync + this.waiters.size > 0) await this.sync(asked, release, recap, relays, transfers);
      else if (release.length > 0) await this.limiter.release(release);
    } catch (error) {
      // What is left goes with the next renewal.
      for (const id of [...release, ...transfers.keep]) this.toRelease.add(id);
      this.transfers.handovers = [...transfers.handovers, ...this.transfers.handovers];
      for (const ticket of asked) {
        if (ticket.phase === 'asking') {
          ticket.fail(error);
          this.toRelease.add(ticket.request.id);
          this.track(ticket);
        } else if (ticket.phase !== 'over') this.toAsk.add(ticket);
      }
    }
  }

  private async sync(
    asked: SlotClaim[],
    release: string[],
    recap: boolean,
    relays: SlotClaim[],
    { handovers, keep }: Transfers,
  ): Promise<void> {
    const request = asked.map((ticket) => ({ ...ticket.request }));
    const sentAt = performance.now();
    const relay = unlessEmpty(relays.map((ticket) => ticket.request.flowRunId!));
    const samples = this.handovers.takeSamples();
    const askNext = unlessEmpty(samples.map((ticket) => ticket.request.id));
    const transfers = { handovers: unlessEmpty(handovers), keep: unlessEmpty(keep) };
    const recapped = new Set(recap ? [...this.tickets.values()].filter(({ phase }) => phase === 'held') : []);
    const message = { session: this.id, leaseMs: this.lease.ms, request, release, recap, relay, askNext, ...transfers };
    const { epoch, news: updates, relayed, lastInLine } = await this.limiter.sync(message);
    for (const [index, ticket] of relays.entries()) ticket.relayed = relayed?.[index];
    this.lease.renewed(sentAt);
    if (!this.lease.isValid) {
      // The answer took longer than a lease, so its grants may have expired.
      for (const ticket of asked) if (ticket.phase !== 'over') this.toAsk.add(ticket);
      return this.recap();
    }
    asked.forEach((ticket, index) => {
      const decision = updates[ticket.request.id];
      if (!decision) return;
      const isUnconfirmed = ticket.phase === 'held' && ticket.epoch !== epoch;
      if (isUnconfirmed && decision.type !== 'granted') ticket.lose();
      ticket.epoch = epoch;
      if (decision.type === 'lost') return;
      ticket.applyUpdate(decision, request[index]!.park);
      this.track(ticket);
    });
    samples.forEach((sample, index) =>
      this.handovers.noteNext(sample, this.tickets.get(lastInLine?.[index] ?? ''), sentAt),
    );
    this.enterEpoch(epoch, updates, recapped);
    this.applyUpdates(updates);
  }

  /**
   * A new epoch does not prove that slots are lost. A replay may join two of the limiter's workflow tasks, and then
   * numbers its sessions differently. So a holder is given up only when a recap does not list it.
   */
  private enterEpoch(epoch: string, updates: SlotUpdates, recapped: Set<SlotClaim>): void {
    for (const ticket of this.tickets.values()) {
      if (ticket.epoch === undefined || ticket.epoch === epoch || ticket.isLost) continue;
      if (ticket.phase === 'held' && updates[ticket.request.id]?.type === 'granted') ticket.epoch = epoch;
      else if (ticket.phase === 'held' && !recapped.has(ticket)) this.recap();
      else this.expire(ticket);
    }
  }

  private applyUpdates(updates: SlotUpdates): void {
    for (const [id, decision] of Object.entries(updates)) {
      const ticket = this.tickets.get(id);
      if (!ticket || decision.type === 'waiting') continue;
      if (decision.type === 'lost') {
        this.expire(ticket);
        continue;
      }
      ticket.applyUpdate(decision);
      this.track(ticket);
      // The limiter keeps a waiter's final decision until a release acknowledges it.
      if (ticket.phase === 'over') this.toRelease.add(id);
    }
    if (this.toRelease.size > 0) void this.flush();
  }

  /** A holder's signal is aborted. A waiter asks again, under a new id since the limiter may still keep the old one as revoked. */
  private expire(ticket: SlotClaim): void {
    if (ticket.phase === 'held') return ticket.lose();
    this.tickets.delete(ticket.request.id);
    this.toRelease.add(ticket.request.id);
    ticket.request.id = ticketId(parseTicketId(ticket.request.id).limiter, randomUUID());
    ticket.epoch = undefined;
    this.tickets.set(ticket.request.id, ticket);
    this.send(ticket);
  }

  /** Keeps the collections in step with the ticket's phase. */
  private track(ticket: SlotClaim): void {
    this.handovers.track(ticket);
    if (ticket.phase === 'waiting') this.waiters.add(ticket);
    else this.waiters.delete(ticket);
    if (ticket.phase !== 'over') return;
    if (this.tickets.get(ticket.request.id) === ticket) this.tickets.delete(ticket.request.id);
    this.toAsk.delete(ticket);
    clearTimeout(this.claimTimers.get(ticket));
    this.claimTimers.delete(ticket);
  }

  private updatePollAndLease(): void {
    if (this.waiters.size > 0) {
      this.unsubscribe ??= this.limiter.subscribe(this.id, (updates) => {
        if (updates && this.lease.isValid) this.applyUpdates(updates);
        else this.recap();
        this.updatePollAndLease();
      });
    } else {
      this.unsubscribe?.();
      this.unsubscribe = undefined;
    }
    if (this.tickets.size === 0) this.lease.stop();
  }
}
