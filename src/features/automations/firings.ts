import { idOfAutomation } from './ids.js';
import type { AutomationState } from './state.js';
import type { TopFiring } from './triggers/evaluation.js';
import { type Firing, isoTime } from './triggers/machines/machine.js';
import type { FiringRecord } from './types.js';

/** The history keeps this many firings that had their effect, and as many that did not. */
export const FIRINGS_KEPT = 20;

/** Gives the firing's key, which the same event gives again. */
export function countFiring(state: AutomationState, { eventId, at }: TopFiring): string {
  state.counts.fired++;
  if (eventId === undefined) state.serial++;
  const cause = eventId === undefined ? `time/${at}/${state.serial}` : `event/${eventId}`;
  return `${idOfAutomation(state.definition!)}/${cause}`;
}

export function recordOf(firing: Firing, result: Omit<FiringRecord, 'firedAt' | 'reason' | 'labels'>): FiringRecord {
  const { at, reason, labels, events } = firing;
  return { firedAt: isoTime(at), reason, labels, eventId: events.at(-1)?.id, ...result };
}

const succeeded = ({ outcome }: FiringRecord): boolean => outcome === 'started' || outcome === 'done';

export function remember({ history }: AutomationState, record: FiringRecord): void {
  history.unshift(record);
  const alike = history.filter((other) => succeeded(other) === succeeded(record));
  if (alike.length > FIRINGS_KEPT) history.splice(history.indexOf(alike.at(-1)!), 1);
}
