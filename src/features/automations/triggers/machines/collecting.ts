import { jsonBytes } from '../../../../util/fit-json.js';
import { MIB } from '../../../events/backlog-limits.js';
import { matchesPatterns, matchesResources } from '../../../events/match.js';
import type { TenutoEvent } from '../../../events/types.js';
import { describeRule, eventNames } from '../describe.js';
import type { Collect, EventTrigger } from '../types.js';
import { type Firing, isoTime, type Machine } from './machine.js';
import { NEVER, type Window, Windows, type WindowsState } from './windows.js';
import { plural } from '../../../../util/plural.js';

/** A collection fires before it would pass this, so that it fits in a run's 512 KB of parameters. */
export const COLLECTION_BYTES = 400 * 1024;
/** Beyond either, a trigger's oldest collections fire. */
export const HELD_AT_MOST = { bytes: 4 * MIB, collections: 10_000 };

/**
 * Gathers events, apart for each value of `forEach`, and fires with all of them after a quiet time, a longest wait or
 * a count. Whatever else ends a collection fires it too, so no event is dropped.
 */
export function collectingMachine(trigger: EventTrigger, collect: Collect, state: WindowsState): Machine {
  const { quietSeconds = Infinity, maxWaitSeconds = Infinity, maxEvents } = collect;
  const windows = new Windows(trigger, state);

  function fire(key: string, { collected }: Window, at: number): Firing {
    const { events, bytes } = collected!;
    windows.delete(key);
    state.bytes = state.bytes! - bytes;
    const reason = `${plural(events.length, 'event')} collected, the last ${events.at(-1)!.event}`;
    return { at, reason, labels: windows.labelsOf(key), events, isCollected: true };
  }

  function add(key: string, event: TenutoEvent, bytes: number, now: number): Window {
    const collected = windows.get(key)?.collected ?? { began: now, bytes: 0, events: [] };
    collected.events.push(event);
    collected.bytes += bytes;
    state.bytes = (state.bytes ?? 0) + bytes;
    const ends = Math.ceil(Math.min(now + quietSeconds * 1000, collected.began + maxWaitSeconds * 1000, NEVER));
    const window = { ends, count: collected.events.length, collected };
    windows.set(key, window);
    return window;
  }

  /** Ends the oldest collections now. It frees a quarter of the room, so that this is seldom needed. */
  function makeRoom(now: number): void {
    let { bytes = 0, size } = state;
    if (bytes <= HELD_AT_MOST.bytes && size <= HELD_AT_MOST.collections) return;
    for (const [key, window] of Object.entries(state.windows)) {
      if (bytes <= HELD_AT_MOST.bytes * 0.75 && size <= HELD_AT_MOST.collections * 0.75) return;
      windows.set(key, { ...window, ends: now });
      bytes -= window.collected!.bytes;
      size--;
    }
  }

  const describeWindow = ({ count, ends }: Window): string =>
    `has collected ${plural(count, 'event')}, and fires at ${ends === NEVER ? maxEvents : isoTime(ends)}`;

  return {
    advance: (now) => windows.takeEnded(now).map(([key, window]) => fire(key, window, window.ends)),
    observe(event, now) {
      if (!matchesResources(trigger, event) || !matchesPatterns(trigger.expect, event.event)) return undefined;
      const key = windows.keyOf(event);
      const bytes = jsonBytes(event);
      const before = windows.get(key);
      const isTooFull = before !== undefined && before.collected!.bytes + bytes > COLLECTION_BYTES;
      const early = isTooFull ? fire(key, before, now) : undefined;
      const window = add(key, event, bytes, now);
      if (!early && window.count >= maxEvents) return fire(key, window, now);
      makeRoom(now);
      return early;
    },
    flush: (now) => windows.takeEnded(NEVER).map(([key, window]) => fire(key, window, now)),
    dueAt: () => (state.earliestEnd === NEVER ? Infinity : state.earliestEnd),
    status: () => ({
      rule: describeRule(trigger),
      standing: windows.describe(describeWindow, `waits for ${eventNames(trigger.expect)}`),
      parts: [],
    }),
  };
}
