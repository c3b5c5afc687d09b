import type { TenutoEvent } from '../types.js';

/** Bounds a signal, and with it the time that one workflow task takes. */
const EVENTS_IN_A_SIGNAL = 200;

interface Batch {
  events: TenutoEvent[];
  sent: Promise<void>;
}

/** Sends each automation its events in order, one signal at a time. What comes meanwhile travels together. */
export class Outbox {
  private readonly lines = new Map<string, { open?: Batch; last: Promise<unknown> }>();

  constructor(private readonly signal: (automation: string, events: TenutoEvent[]) => Promise<void>) {}

  send(automation: string, event: TenutoEvent): Promise<void> {
    const line = this.lines.get(automation) ?? { last: Promise.resolve() };
    this.lines.set(automation, line);
    if (!line.open || line.open.events.length >= EVENTS_IN_A_SIGNAL) {
      const events: TenutoEvent[] = [];
      const sent = line.last.then(() => {
        if (line.open?.events === events) line.open = undefined;
        return this.signal(automation, events);
      });
      line.open = { events, sent };
      line.last = sent.catch(() => {});
    }
    line.open.events.push(event);
    return line.open.sent;
  }
}
