import { CancellationScope, sleep } from '@temporalio/workflow';

/** Temporal refuses timers beyond about 290 years; an alarm further off than this rings early and is set again. */
const LONGEST_SLEEP_MS = 365 * 24 * 3600 * 1000;

/** One timer. It may ring early, since moving it later would cost two events each time. */
export class Alarm {
  private armed: { at: number; scope: CancellationScope } | undefined;

  constructor(private readonly ring: () => void) {}

  set(at: number | undefined): void {
    if (at !== undefined && this.armed && this.armed.at <= at) return;
    this.armed?.scope.cancel();
    this.armed = undefined;
    if (at === undefined) return;
    const armed = (this.armed = { at, scope: new CancellationScope() });
    armed.scope
      .run(() => sleep(Math.min(Math.max(1, Math.ceil(at - Date.now())), LONGEST_SLEEP_MS)))
      .then(
        () => {
          if (this.armed === armed) this.armed = undefined;
          this.ring();
        },
        () => {},
      );
  }
}
