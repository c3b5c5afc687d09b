import type { Shield } from '../../src/core/futures/future.js';
import { CancelledRunError } from '../../src/core/states/errors.js';
import { type Engine, type EnginePart, skipsCalls } from './engine.js';

/** The flow's sleeps and `setTimeout` calls. Each is a call in the journal. */
export class Timers implements EnginePart {
  private readonly aborts = new Map<(error: Error) => void, Shield | undefined>();

  constructor(
    private readonly engine: Pick<Engine, 'journal' | 'alarms' | 'isStopping' | 'isHalted' | 'currentShield'>,
  ) {}

  /** Returns a function that clears the timer. */
  start(seconds: number, onFire: () => void, onAbort?: (error: unknown) => void, identity = 'timer'): () => void {
    const { journal, alarms, currentShield } = this.engine;
    if (skipsCalls(this.engine)) return () => undefined;
    const clear = (): void => {
      withdraw?.();
      journal.forget(key);
      this.aborts.delete(abort);
    };
    const abort = (error: Error): void => {
      clear();
      onAbort?.(error);
    };
    const { key, isLive } = journal.call(identity, () => {
      clear();
      onFire();
    });
    const ring = (): void => journal.finishSoon(key, null);
    const withdraw = isLive ? alarms.at(Date.now() + seconds * 1000, ring, 'Sleep') : undefined;
    this.aborts.set(abort, currentShield?.());
    return clear;
  }

  stop(reason: string): void {
    if (this.engine.isHalted) return;
    for (const [abort, shield] of this.aborts) if (!shield?.isUp) abort(new CancelledRunError(reason));
  }
}
