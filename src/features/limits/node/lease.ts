import { UsageError } from '../../../util/errors.js';
import { numberSetting } from '../../../platform/settings.js';
import { recoveryPace } from '../../../platform/timing-settings.js';

/** After a freeze, a renewal may yet find that nobody took the slots. */
const GRACE_AFTER_FREEZE_MS = 2000;
const LATE_MS = 100;

export function leaseMs(): number {
  const seconds = numberSetting('TENUTO_LEASE_SECONDS', recoveryPace().leaseSeconds);
  if (seconds >= 1 && seconds <= 86_400) return seconds * 1000;
  throw new UsageError(`TENUTO_LEASE_SECONDS is ${seconds}. Set it to between 1 and 86400, or unset it.`);
}

/** A process's own clock for its lease, which never expires later than the limiter's. Keeps no process alive. */
export class SessionLease {
  readonly ms = leaseMs();
  private endsAt = 0;
  private renewals: NodeJS.Timeout | undefined;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(private readonly on: { renewalDue(): void; ended(): void }) {}

  get isValid(): boolean {
    return performance.now() < this.endsAt;
  }

  start(): void {
    this.renewals ??= setInterval(this.on.renewalDue, this.ms / 3).unref();
  }

  /** `sentAt` is when the message that renewed it left. */
  renewed(sentAt: number): void {
    this.endsAt = sentAt + this.ms;
    this.watch(this.endsAt, GRACE_AFTER_FREEZE_MS);
  }

  stop(): void {
    clearInterval(this.renewals);
    clearTimeout(this.watchdog);
    this.renewals = undefined;
  }

  private watch(until: number, graceMs: number): void {
    clearTimeout(this.watchdog);
    this.watchdog = setTimeout(() => {
      if (graceMs > 0 && performance.now() - until > LATE_MS) this.watch(performance.now() + graceMs, 0);
      else this.on.ended();
    }, until - performance.now()).unref();
  }
}
