import { leaseLost } from '../errors.js';
import type { Grant, SlotUpdates, SlotRefusal, SlotRequest, SlotDecision } from '../protocol.js';

/** `parked`: it waits on, but in its flow run's name, and this process is done with it. */
export type TicketResult = Grant | SlotRefusal | { type: 'parked' };

/** One request for slots, as the process that made it sees it. */
export class SlotClaim {
  phase: 'asking' | 'waiting' | 'held' | 'over' = 'asking';
  /** The session's epoch when the limiter last took this ticket in. */
  epoch: string | undefined;
  /** Grants for its flow run that its release led to, if the releaser offered to bring them. */
  relayed: SlotUpdates | undefined;
  /** Settles if the ticket has to wait. */
  readonly waiting: Promise<void>;
  /** Rejects if the limiter cannot be reached in the first place. */
  readonly outcome: Promise<TicketResult>;
  private readonly lease = new AbortController();
  private beginWaiting!: () => void;
  private resolve!: (outcome: TicketResult) => void;
  private reject!: (error: unknown) => void;

  constructor(readonly request: SlotRequest) {
    this.waiting = new Promise((resolve) => (this.beginWaiting = resolve));
    this.outcome = new Promise((resolve, reject) => ([this.resolve, this.reject] = [resolve, reject]));
    this.outcome.catch(() => {});
  }

  /** Aborts if the slots are lost while they are held. */
  get lost(): AbortSignal {
    return this.lease.signal;
  }

  /** SlotUpdates can come by two roads, so it may be repeated or overtaken. */
  hear(verdict: Exclude<SlotDecision, { type: 'lost' }>, wasParked = false): void {
    if (this.phase === 'held' || this.phase === 'over') return;
    if (verdict.type === 'waiting') this.request.since = verdict.since;
    if (verdict.type !== 'waiting' || wasParked) {
      this.phase = verdict.type === 'granted' && verdict.held ? 'held' : 'over';
      return this.resolve(verdict.type === 'waiting' ? { type: 'parked' } : verdict);
    }
    this.phase = 'waiting';
    this.beginWaiting();
  }

  lose(): void {
    this.lease.abort(leaseLost(this.request.keys));
  }

  fail(error: unknown): void {
    this.phase = 'over';
    this.reject(error);
  }
}
