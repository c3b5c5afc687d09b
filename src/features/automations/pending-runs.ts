import type { TopFiring } from './triggers/evaluation.js';
import type { Firing } from './triggers/machines/machine.js';
import { MIB } from '../events/backlog-limits.js';
import { countFiring, recordOf, remember } from './firings.js';
import { causesOf, LOOP_LIMIT } from './loops.js';
import type { AutomationState } from './state.js';
import type { PendingRun, StartResult } from './types.js';

const BATCH = 50;
const LONGEST_BACKOFF_MS = 60_000;

const LOOP_ERROR =
  `The deployment triggers itself, and one outside event has already led to ${LOOP_LIMIT} runs. ` +
  'Narrow the trigger, so that the events of its own runs do not match.';

export function enqueueRun(state: AutomationState, top: TopFiring): void {
  const { deployment, name, parameters, jobVariables, scheduleAfter } = state.definition!;
  const { eventId: _, ...firing } = top;
  const key = countFiring(state, top);
  const causes = causesOf({ ...firing, id: key, deployment }, state.loops);
  if (causes) {
    const action = { deployment, name, parameters, jobVariables, scheduleAfter };
    state.owed.push({ run: { ...firing, key, causes, action }, attempts: 0, notBefore: 0 });
    return;
  }
  state.counts.stopped++;
  remember(state, recordOf(firing, { outcome: 'stopped', error: LOOP_ERROR }));
}

/** The next runs to start, if none are being started. Follow it with `settleBatch`. */
export function takeBatch(state: AutomationState, now: number): PendingRun[] {
  if (state.starting) return [];
  const batch = state.owed.filter(({ notBefore }) => notBefore <= now).slice(0, BATCH);
  state.starting = batch.length > 0;
  return batch.map(({ run }) => run);
}

/** A run that could not be started for now is tried again later, and holds up no other. */
export function settleBatch(state: AutomationState, batch: PendingRun[], results: StartResult[], now: number): void {
  state.starting = false;
  batch.forEach((run, index) => {
    const result = results[index]!;
    const place = state.owed.findIndex((pending) => pending.run === run);
    const pending = state.owed[place]!;
    if (result.outcome === 'retrying') {
      pending.error = result.error;
      pending.notBefore = now + Math.min(1000 * 2 ** pending.attempts, LONGEST_BACKOFF_MS);
      pending.attempts++;
      return;
    }
    state.owed.splice(place, 1);
    state.counts[result.outcome]++;
    remember(state, recordOf(run, result));
  });
}

export const nextRetryAt = ({ owed: pending, starting }: AutomationState): number =>
  starting ? Infinity : pending.reduce((first, { notBefore }) => Math.min(first, notBefore), Infinity);

const sizes = new WeakMap<Firing, number>();

function sizeOf(firing: Firing): number {
  if (!sizes.has(firing)) sizes.set(firing, JSON.stringify(firing).length);
  return sizes.get(firing)!;
}

/** With the pending actions. Rounded down to whole MiB, so that it seldom changes. */
export function pendingRunBytes({ owed, queues = [] }: AutomationState): number {
  const firings = [...owed.map(({ run }) => run), ...queues.flatMap(({ pending }) => pending)];
  const bytes = firings.reduce((sum, firing) => sum + sizeOf(firing), 0);
  return Math.floor(bytes / MIB) * MIB;
}
