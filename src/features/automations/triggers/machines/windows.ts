import { findLabel } from '../../../events/match.js';
import type { TenutoEvent } from '../../../events/types.js';
import type { EventTrigger } from '../types.js';
import type { Firing } from './machine.js';

export const MAX_WINDOWS = 20_000;
const SHOWN = 10;
/** JSON has no Infinity. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/** What an event trigger has counted for one combination of `forEach` values. */
export type Window = {
  ends: number;
  count: number;
  /** When the counted events came, where the window slides. */
  times?: number[];
  event?: TenutoEvent;
  /** What a collecting trigger has gathered. */
  collected?: { began: number; bytes: number; events: TenutoEvent[] };
};

export type WindowsState = {
  /** Keys are JSON lists, so none is `__proto__` or a number, and they keep their order. */
  windows: Record<string, Window>;
  size: number;
  /** No window ends before this. */
  earliestEnd: number;
  dropped: number;
  /** The size of all that is collected. */
  bytes?: number;
};

export const noWindows = (): WindowsState => ({ windows: {}, size: 0, earliestEnd: NEVER, dropped: 0 });

export class Windows {
  constructor(
    private readonly trigger: EventTrigger,
    private readonly state: WindowsState,
  ) {}

  keyOf(event?: TenutoEvent): string {
    return JSON.stringify(this.trigger.forEach.map((label) => (event && findLabel(event, label)) ?? ''));
  }

  labelsOf(key: string): Firing['labels'] {
    const values = JSON.parse(key) as string[];
    return Object.fromEntries(this.trigger.forEach.map((label, index) => [label, values[index]!]));
  }

  get(key: string): Window | undefined {
    return this.state.windows[key];
  }

  set(key: string, window: Window): void {
    const { state } = this;
    if (!state.windows[key] && ++state.size > MAX_WINDOWS) {
      for (const oldest of Object.keys(state.windows).slice(0, MAX_WINDOWS / 100)) {
        this.delete(oldest);
        state.dropped++;
      }
    }
    state.windows[key] = window;
    state.earliestEnd = Math.min(state.earliestEnd, window.ends);
  }

  delete(key: string): void {
    if (!this.state.windows[key]) return;
    delete this.state.windows[key];
    if (--this.state.size === 0) this.state.earliestEnd = NEVER;
  }

  /** Removes the windows that have ended, and gives them in order of their end. */
  takeEnded(now: number): [string, Window][] {
    if (now < this.state.earliestEnd) return [];
    const all = Object.entries(this.state.windows);
    const ended = all.filter(([, { ends }]) => ends <= now).sort(([, a], [, b]) => a.ends - b.ends);
    for (const [key] of ended) this.delete(key);
    this.state.earliestEnd = all.reduce((least, [, { ends }]) => (ends > now ? Math.min(least, ends) : least), NEVER);
    return ended;
  }

  describe(describeWindow: (window: Window) => string, whenNone: string): string[] {
    const { windows, size, dropped } = this.state;
    const lines = Object.entries(windows)
      .slice(0, SHOWN)
      .map(([key, window]) => {
        const labels = Object.entries(this.labelsOf(key)).map(([label, value]) => `${label}=${value}: `);
        return labels.join('') + describeWindow(window);
      });
    if (size === 0) lines.push(whenNone);
    if (size > SHOWN) lines.push(`and ${size - SHOWN} more`);
    if (dropped > 0) lines.push(`${dropped} counts were dropped, as a trigger keeps at most ${MAX_WINDOWS} apart`);
    return lines;
  }
}
