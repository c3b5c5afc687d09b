import { matchesPatterns, matchesResources } from '../../../events/match.js';
import { describeRule, eventNames } from '../describe.js';
import type { EventTrigger } from '../types.js';
import { type Firing, isoTime, type Machine } from './machine.js';
import { NEVER, noWindows, type Window, Windows, type WindowsState } from './windows.js';
import { plural } from '../../../../util/plural.js';

export function initialProactiveState(trigger: EventTrigger, now: number): WindowsState {
  const state = noWindows();
  if (trigger.after.length > 0 || trigger.forEach.length > 0) return state;
  const windows = new Windows(trigger, state);
  windows.set(windows.keyOf(), { ends: now + trigger.within * 1000, count: 0 });
  return state;
}

/**
 * Fires when a window ends with fewer than `threshold` events in it.
 * With `after`, such an event arms the trigger and the expected ones disarm it; an event that is both does both,
 * as a heartbeat should. Without `after`, one window follows another for ever.
 */
export function proactiveMachine(trigger: EventTrigger, state: WindowsState): Machine {
  const { after, expect, threshold } = trigger;
  const span = trigger.within * 1000;
  const repeats = after.length === 0;
  const windows = new Windows(trigger, state);

  function missed(key: string, { ends, count, event }: Window): Firing {
    const reason = `${count} of ${plural(threshold, 'expected event')} came within ${trigger.within} s`;
    return { at: ends, reason, labels: windows.labelsOf(key), events: event ? [event] : [] };
  }

  function close(key: string, window: Window, now: number): Firing[] {
    if (!repeats) return [missed(key, window)];
    // However many windows went by while no worker ran, they make one firing.
    const skipped = Math.floor((now - window.ends) / span);
    windows.set(key, { ends: window.ends + (skipped + 1) * span, count: 0, event: window.event });
    if (window.count < threshold) return [missed(key, window)];
    return skipped > 0 ? [missed(key, { ...window, ends: window.ends + span, count: 0 })] : [];
  }

  function describeWindow({ count, ends }: Window): string {
    if (count >= threshold) return `has its events for the window that ends at ${isoTime(ends)}`;
    return `fires at ${isoTime(ends)}, unless it gets ${plural(threshold - count, 'more event')}`;
  }

  return {
    advance: (now) =>
      windows
        .takeEnded(now)
        .flatMap(([key, window]) => close(key, window, now))
        .sort((a, b) => a.at - b.at),
    observe(event, now) {
      if (!matchesResources(trigger, event)) return undefined;
      const key = windows.keyOf(event);
      const window = windows.get(key);
      const isExpected = matchesPatterns(expect, event.event);
      if (repeats) {
        if (!isExpected) return undefined;
        // A lone window fires by the clock and cannot run away, so it may watch its own deployment for ever.
        const last = trigger.forEach.length > 0 ? event : { ...event, causes: undefined };
        windows.set(key, { ends: window?.ends ?? now + span, count: (window?.count ?? 0) + 1, event: last });
        return undefined;
      }
      if (window && isExpected) {
        window.event = event;
        if (++window.count >= threshold) windows.delete(key);
      }
      if (!windows.get(key) && matchesPatterns(after, event.event))
        windows.set(key, { ends: now + span, count: 0, event });
      return undefined;
    },
    dueAt: () => (state.earliestEnd === NEVER ? Infinity : state.earliestEnd),
    status: () => ({
      rule: describeRule(trigger),
      standing: windows.describe(describeWindow, `is not armed, and waits for ${eventNames(repeats ? expect : after)}`),
      parts: [],
    }),
  };
}
