/*
 * Each automation gets its events in order, one signal at a time, and events that come meanwhile share the next.
 * Before each signal the automation's backlog is read. An event goes to all its automations or, if one is full, to none.
 * A signal waits only for decisions on events that were sent before it or with it, so queues cannot deadlock.
 */
import { type Backlog, checkBacklog, MIB } from '../backlog-limits.js';
import type { TenutoEvent } from '../types.js';

/** Bounds a signal, and with it the time that one workflow task takes. */
const FULL_SIGNAL = { events: 200, bytes: MIB };

export interface Automations {
  /** `bytes` is the size of the signal that is about to be sent. */
  backlogOf(automation: string, bytes: number): Promise<Backlog>;
  signal(automation: string, events: TenutoEvent[]): Promise<void>;
}

export interface Delivery {
  /** Rejects if the event goes to no automation. */
  admitted: Promise<void>;
  /** Resolves when every automation has it. */
  sent: Promise<unknown>;
}

interface Entry {
  event: TenutoEvent;
  admitted: Promise<void>;
}

class Batch {
  readonly entries: Entry[] = [];
  bytes = 0;
  readonly backlog: Promise<Backlog>;
  readonly sent: Promise<void>;
  private hasBegun = false;

  constructor(
    readonly automation: string,
    private readonly automations: Automations,
    previous: Batch | undefined,
  ) {
    this.backlog = this.readBacklog(previous);
    this.sent = this.backlog.then(() => this.signal());
  }

  get isOpen(): boolean {
    return !this.hasBegun && this.entries.length < FULL_SIGNAL.events && this.bytes < FULL_SIGNAL.bytes;
  }

  private async readBacklog(previous: Batch | undefined): Promise<Backlog> {
    await previous?.sent.catch(() => {});
    this.hasBegun = true;
    return this.automations.backlogOf(this.automation, this.bytes);
  }

  private async signal(): Promise<void> {
    const decisions = await Promise.allSettled(this.entries.map(({ admitted }) => admitted));
    const events = this.entries
      .filter((_, index) => decisions[index]!.status === 'fulfilled')
      .map(({ event }) => event);
    if (events.length > 0) await this.automations.signal(this.automation, events);
  }
}

export class Outbox {
  /** The last batch of each automation that has one under way. */
  private readonly last = new Map<string, Batch>();

  constructor(private readonly automations: Automations) {}

  send(event: TenutoEvent, to: Iterable<string>, limit: Backlog): Delivery {
    const batches = [...to].map((automation) => this.openBatch(automation));
    const checks = batches.map(async ({ automation, backlog }) => checkBacklog(automation, await backlog, limit));
    const admitted = Promise.all(checks).then(() => {});
    const bytes = batches.length === 0 ? 0 : Buffer.byteLength(JSON.stringify(event));
    for (const batch of batches) {
      batch.entries.push({ event, admitted });
      batch.bytes += bytes;
    }
    const sent = admitted.then(() => Promise.all(batches.map((batch) => batch.sent)));
    // A caller that is refused stops at `admitted`.
    sent.catch(() => {});
    return { admitted, sent };
  }

  private openBatch(automation: string): Batch {
    const previous = this.last.get(automation);
    if (previous?.isOpen) return previous;
    const batch = new Batch(automation, this.automations, previous);
    this.last.set(automation, batch);
    const forget = (): void => {
      if (this.last.get(automation) === batch) this.last.delete(automation);
    };
    batch.sent.then(forget, forget);
    return batch;
  }
}
