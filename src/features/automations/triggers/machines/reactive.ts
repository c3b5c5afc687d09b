import { matchesPatterns, matchesResources } from '../../../events/match.js';
import { describeRule, eventNames } from '../describe.js';
import type { EventTrigger } from '../types.js';
import { isoTime, type Machine } from './machine.js';
import { NEVER, type Window, Windows, type WindowsState } from './windows.js';
import { plural } from '../../../../util/plural.js';

/**
 * Without `after`, the window slides: the trigger fires when `threshold` events lie within it, and then stays quiet
 * until the window that began with the first of them is over.
 * With `after`, such an event opens a window, which closes when it has fired or its time is up.
 */
export function reactiveMachine(trigger: EventTrigger, state: WindowsState): Machine {
  const { after, expect, threshold } = trigger;
  const span = trigger.within * 1000;
  const windows = new Windows(trigger, state);
  const endFrom = (start: number): number => (span > 0 ? start + span : NEVER);

  function countInWindow(key: string, window: Window): boolean {
    if (++window.count < threshold) return false;
    windows.delete(key);
    return true;
  }

  function countAfter(key: string, name: string, now: number): boolean {
    const window = windows.get(key);
    if (window && matchesPatterns(expect, name)) return countInWindow(key, window);
    if (!window?.count && matchesPatterns(after, name)) windows.set(key, { ends: endFrom(now), count: 0 });
    return false;
  }

  function countForEver(key: string): boolean {
    if (!windows.get(key)) windows.set(key, { ends: NEVER, count: 0 });
    return countInWindow(key, windows.get(key)!);
  }

  function countSliding(key: string, now: number): boolean {
    const { count = 0, times = [] } = windows.get(key) ?? {};
    if (count >= threshold) return false;
    times.push(now);
    while (times[0]! + span <= now) times.shift();
    const fires = times.length >= threshold;
    windows.set(
      key,
      fires ? { ends: endFrom(times[0]!), count: threshold } : { ends: endFrom(now), count: times.length, times },
    );
    return fires;
  }

  function describeWindow({ count, ends }: Window): string {
    if (count >= threshold) return `fired, and is quiet until ${isoTime(ends)}`;
    return `has ${count} of ${plural(threshold, 'event')}${ends === NEVER ? '' : `, and counts until ${isoTime(ends)}`}`;
  }

  return {
    advance(now) {
      windows.takeEnded(now);
      return [];
    },
    observe(event, now) {
      if (!matchesResources(trigger, event)) return undefined;
      if (after.length === 0 && !matchesPatterns(expect, event.event)) return undefined;
      const key = windows.keyOf(event);
      const fires =
        after.length > 0 ? countAfter(key, event.event, now) : span > 0 ? countSliding(key, now) : countForEver(key);
      if (!fires) return undefined;
      const reason = threshold === 1 ? `${event.event} came` : `${threshold} events came, the last ${event.event}`;
      return { at: now, reason, labels: windows.labelsOf(key), events: [event] };
    },
    dueAt: () => Infinity,
    status: () => ({
      rule: describeRule(trigger),
      standing: windows.describe(describeWindow, `waits for ${eventNames(after.length > 0 ? after : expect)}`),
      parts: [],
    }),
  };
}
