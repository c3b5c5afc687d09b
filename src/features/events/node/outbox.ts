import type { TenutoEvent } from '../types.js';

/** Bounds a signal, and with it the time that one workflow task takes. */
const EVENTS_IN_A_SIGNAL = 200;

interface Batch {
  events: TenutoEvent[];
  sent: Promise<void>;
}

/** Sends each automation its events in order, one signal at a time. Events that come meanwhile share the next. */
export class Outbox {
  private readonly queues = new Map<string, { open?: Batch; last: Promise<unknown> }>();

  constructor(private readonly signal: (automation: string, events: TenutoEvent[]) => Promise<void>) {}

  send(automation: string, event: TenutoEvent): Promise<void> {
    const queue = this.queues.get(automation) ?? { last: Promise.resolve() };
    this.queues.set(automation, queue);
    if (!queue.open || queue.open.events.length >= EVENTS_IN_A_SIGNAL) {
      const events: TenutoEvent[] = [];
      const sent = queue.last.then(() => {
        if (queue.open?.events === events) queue.open = undefined;
        return this.signal(automation, events);
      });
      queue.open = { events, sent };
      queue.last = sent.catch(() => {});
    }
    queue.open.events.push(event);
    return queue.open.sent;
  }
}
