import { countDropped } from '../../../platform/dropped.js';

export const TRIGGER_EVENTS = 'events for triggers';
const WARN_EVERY_MS = 60_000;

/** Counts and reports Tenuto's own and relayed events that a trigger did not get, because its backlog was full. */
export class MissedEvents {
  private readonly unreported = new Map<string, number>();
  private timer: NodeJS.Timeout | undefined;

  add(automation: string): void {
    countDropped(TRIGGER_EVENTS, 1);
    this.unreported.set(automation, (this.unreported.get(automation) ?? 0) + 1);
    if (!this.timer) this.reportAndWait();
  }

  close(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.report();
  }

  private reportAndWait(): void {
    this.timer = this.unreported.size > 0 ? setTimeout(() => this.reportAndWait(), WARN_EVERY_MS).unref() : undefined;
    this.report();
  }

  private report(): void {
    for (const [automation, count] of this.unreported) {
      process.stderr.write(
        `Warning: The backlog of the trigger "${automation}" is full, so it missed events of runs, of assets or from 0.1.0: ${count}. ` +
          'They are in the event log. Start a worker ("tenuto worker start").\n',
      );
    }
    this.unreported.clear();
  }
}
