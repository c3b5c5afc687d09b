import type { TopFiring } from './triggers/evaluation.js';
import { type Firing, isoTime } from './triggers/machines/machine.js';
import { MIB } from '../events/backlog-limits.js';
import { automationId } from '../events/routes.js';
import { causesOf, LOOP_LIMIT } from './loops.js';
import type { AutomationState } from './state.js';
import type { FiringRecord, PendingRun, StartResult } from './types.js';

const BATCH = 50;
const LONGEST_BACKOFF_MS = 60_000;
/** The history keeps this many firings that started a run, and as many that did not. */
export const FIRINGS_KEPT = 20;

const LOOP_ERROR =
  `The deployment triggers itself, and one outside event has already led to ${LOOP_LIMIT} runs. ` +
  'Narrow the trigger, so that the events of its own runs do not match.';

export function recordOf(firing: Firing, result: Pick<FiringRecord, 'outcome' | 'error' | 'flowRunId'>): FiringRecord {
  const { at, reason, labels, events } = firing;
  return { firedAt: isoTime(at), reason, labels, eventId: events.at(-1)?.id, ...result };
}

function remember({ history }: AutomationState, record: FiringRecord): void {
  history.unshift(record);
  const alike = history.filter(({ outcome }) => (outcome === 'started') === (record.outcome === 'started'));
  if (alike.length > FIRINGS_KEPT) history.splice(history.indexOf(alike.at(-1)!), 1);
}

export function enqueueRun(state: AutomationState, { eventId, ...firing }: TopFiring): void {
  const { deployment, name, parameters, jobVariables, scheduleAfter } = state.definition!;
  if (eventId === undefined) state.serial++;
  const cause = eventId === undefined ? `time/${firing.at}/${state.serial}` : `event/${eventId}`;
  const key = `${automationId({ deployment, name })}/${cause}`;
  const causes = causesOf({ id: key, deployment, event: firing.events.at(-1) }, state.loops);
  state.counts.fired++;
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

const runSizes = new WeakMap<PendingRun, number>();

function sizeOf(run: PendingRun): number {
  if (!runSizes.has(run)) runSizes.set(run, JSON.stringify(run).length);
  return runSizes.get(run)!;
}

/** Rounded down to whole MiB, so that it seldom changes. */
export function pendingRunBytes({ owed: pending }: AutomationState): number {
  const bytes = pending.reduce((sum, { run }) => sum + sizeOf(run), 0);
  return Math.floor(bytes / MIB) * MIB;
}
