import { nonNegativeSeconds } from '../../util/validation/checks.js';
import { side } from '../side.js';
import { TimeoutError } from '../states/errors.js';

export interface WaitOptions {
  /** How long to wait. The runs go on after it. Default: no limit. */
  timeoutSeconds?: number;
}

export const WAIT_CHECKS = { timeoutSeconds: nonNegativeSeconds };

/** Resolves when `whenEnded` calls its listener or the time is up, and says whether the end came first. */
export function endsWithin(seconds: number, whenEnded: (listener: () => void) => void): Promise<boolean> {
  return new Promise((resolve) => {
    const timer: { hasEnded?: boolean; stop?: () => void } = {};
    whenEnded(() => {
      timer.hasEnded = true;
      timer.stop?.();
      resolve(true);
    });
    if (timer.hasEnded) return;
    const { startTimer, startFutureTimeout = startTimer } = side();
    timer.stop = startFutureTimeout(seconds, () => resolve(false));
  });
}

export const notEndedError = (subject: string, seconds: number): TimeoutError =>
  new TimeoutError(`${subject} did not end within ${seconds} seconds, and goes on. Wait again, or cancel() it.`);
