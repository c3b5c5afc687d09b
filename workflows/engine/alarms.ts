import { type CancellationScope, sleep } from '@temporalio/workflow';
import { insertSorted } from '../../src/util/insert-sorted.js';
import { cancellableScope, issueCommand } from './commands.js';

interface Alarm {
  time: number;
  /** Labels the timer in Temporal's UI. */
  summary: string | undefined;
  ring: (() => void) | undefined;
}

/** All of a run's waits for a time, on one Temporal timer, so that 10,000 retries are not 10,000 timers. */
export class Alarms {
  /** Latest first. */
  private readonly alarms: Alarm[] = [];
  private armed: { time: number; scope: CancellationScope } | undefined;

  constructor(private readonly onChange: () => void) {}

  /** Returns a function that withdraws the alarm. */
  at(time: number, ring: () => void, summary?: string): () => void {
    const alarm: Alarm = { time, ring, summary };
    insertSorted(this.alarms, alarm, (other) => other.time > time);
    this.onChange();
    return () => {
      alarm.ring = undefined;
    };
  }

  /** Rings the alarms that are due, and says whether there were any. */
  ringDue(now: number = Date.now()): boolean {
    let hasRung = false;
    while ((this.alarms.at(-1)?.time ?? Infinity) <= now) {
      const { ring } = this.alarms.pop()!;
      hasRung ||= ring !== undefined;
      ring?.();
    }
    return hasRung;
  }

  /** Sets the timer for the earliest alarm. A timer that is already set for an earlier time is kept. */
  arm(): void {
    while (this.alarms.length > 0 && !this.alarms.at(-1)!.ring) this.alarms.pop();
    const { time, summary } = this.alarms.at(-1) ?? {};
    if (time === undefined || (this.armed && this.armed.time <= time)) return;
    this.armed?.scope.cancel();
    const armed = { time, scope: cancellableScope() };
    this.armed = armed;
    issueCommand(() => sleep(Math.max(1, Math.ceil(time - Date.now())), { summary }), armed.scope).then(
      () => {
        if (this.armed === armed) this.armed = undefined;
        this.ringDue(time);
        this.onChange();
      },
      () => undefined,
    );
  }
}
