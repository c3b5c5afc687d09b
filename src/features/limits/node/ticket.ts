import { AsyncResource } from 'node:async_hooks';
import { parseTicketId } from '../declared.js';
import { leaseLost } from '../errors.js';
import type { Grant, SlotUpdates, SlotRefusal, SlotRequest, SlotDecision } from '../protocol.js';

/** `parked`: it still waits, but now belongs to its flow run and not to this process. */
export type TicketResult = Grant | SlotRefusal | { type: 'parked' };

/** One request for slots, as the process that made it sees it. */
export class SlotClaim {
  phase: 'asking' | 'waiting' | 'held' | 'over' = 'asking';
  /** The session's epoch when the limiter last acknowledged this ticket. */
  epoch: string | undefined;
  /** Grants for its flow run that its release led to, if it was released with `relay`. */
  relayed: SlotUpdates | undefined;
  /** Settles if the ticket has to wait. */
  readonly waiting: Promise<void>;
  /** Rejects if the first request cannot reach the limiter, or the session closes. */
  readonly outcome: Promise<TicketResult>;
  /** Whether its slots were lost while they were held. */
  isLost = false;
  /** Made on first use, since most tickets of a large map never need it. */
  private lease: AbortController | undefined;
  private lossListener: (() => void) | undefined;
  /** The holder's listeners run in its own async context, and not in that of the session's timer. */
  private readonly holder = new AsyncResource('TenutoSlotClaim');
  private beginWaiting!: () => void;
  private resolve!: (outcome: TicketResult) => void;
  private reject!: (error: unknown) => void;

  constructor(readonly request: SlotRequest) {
    this.waiting = new Promise((resolve) => {
      this.beginWaiting = resolve;
    });
    this.outcome = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.outcome.catch(() => {});
  }

  /** Aborts if the slots are lost while they are held. */
  get lost(): AbortSignal {
    this.lease ??= new AbortController();
    return this.lease.signal;
  }

  /** Cheaper than a listener on `lost`. */
  onLost(listener: () => void): void {
    this.lossListener = listener;
  }

  /** An update can arrive twice, or out of order: by the poll, and in the answer to a sync. */
  applyUpdate(decision: Exclude<SlotDecision, { type: 'lost' }>, wasParked = false): void {
    if (this.phase === 'held' || this.phase === 'over') return;
    if (decision.type === 'waiting') this.request.since = decision.since;
    if (decision.type !== 'waiting' || wasParked) {
      this.phase = decision.type === 'granted' && decision.held ? 'held' : 'over';
      return this.resolve(decision.type === 'waiting' ? { type: 'parked' } : decision);
    }
    this.phase = 'waiting';
    this.beginWaiting();
  }

  lose(): void {
    if (this.isLost) return;
    this.isLost = true;
    const { id, keys } = this.request;
    const { limiter } = parseTicketId(id);
    this.holder.runInAsyncScope(() => {
      this.lease ??= new AbortController();
      this.lease.abort(leaseLost(limiter ? [limiter] : keys));
      this.lossListener?.();
    });
  }

  fail(error: unknown): void {
    this.phase = 'over';
    this.reject(error);
  }
}
