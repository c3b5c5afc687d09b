import type { Shield } from '../../src/core/futures/future.js';
import { GRACE_SECONDS } from '../../src/core/runs/protocol.js';
import type { Engine } from '../engine/engine.js';
import { logFromFlow } from '../engine/sinks.js';
import { OpenCalls } from './open-calls.js';

const EXPIRED = 'The grace period ended before the work in shield() did.';

/** One call of `shield`. */
export class ShieldCall implements Shield {
  readonly calls = new OpenCalls();

  constructor(
    private readonly engine: Pick<Engine, 'isHalted'>,
    public hasExpired: boolean,
  ) {}

  get isUp(): boolean {
    return !this.hasExpired && !this.engine.isHalted;
  }
}

/** A run's shields. They share one grace period, which begins when a stopped run first waits for one. */
export class Shields {
  private readonly open = new Set<ShieldCall>();
  private withdrawAlarm: (() => void) | undefined;
  private hasExpired = false;

  constructor(private readonly engine: Engine) {}

  get isAnyUp(): boolean {
    for (const shield of this.open) if (shield.isUp) return true;
    return false;
  }

  async run<T>(fn: (shield: ShieldCall) => T): Promise<Awaited<T>> {
    const shield = new ShieldCall(this.engine, this.hasExpired);
    const release = shield.calls.hold();
    this.open.add(shield);
    void shield.calls.whenEmpty().then(() => {
      this.open.delete(shield);
      this.engine.wake();
    });
    this.engine.wake();
    try {
      return await fn(shield);
    } finally {
      release();
    }
  }

  /** Called whenever a stopped run is idle. */
  watchTime(): void {
    if (!this.isAnyUp) return;
    const { alarms, prepared } = this.engine;
    const deadline = Date.now() + (prepared.graceSeconds ?? GRACE_SECONDS) * 1000;
    this.withdrawAlarm ??= alarms.at(deadline, () => this.expire(), 'Grace period of shield()');
  }

  /** A rollback takes as long as it needs, and must not use up the time of the clean-up that follows it. */
  renew(): void {
    this.withdrawAlarm?.();
    this.withdrawAlarm = undefined;
    this.hasExpired = false;
  }

  private expire(): void {
    this.hasExpired = true;
    if (!this.isAnyUp) return;
    for (const shield of this.open) shield.hasExpired = true;
    logFromFlow(this.engine, { level: 'warn', args: [`${EXPIRED} Give it longer with TENUTO_GRACE_SECONDS.`] });
    this.engine.stop(EXPIRED);
  }
}
