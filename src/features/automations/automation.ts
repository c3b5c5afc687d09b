import type { TenutoEvent } from '../events/types.js';
import { Evaluation, startEvaluation, type TopFiring } from './triggers/evaluation.js';
import { describeRule } from './triggers/describe.js';
import { assignQueues, enqueueActions, nextActionAt, pendingActionRecords } from './actions/action-queues.js';
import { FIRINGS_KEPT, recordOf } from './firings.js';
import { idOfAutomation } from './ids.js';
import { nextRetryAt, enqueueRun } from './pending-runs.js';
import { type AutomationState, initialAutomationState } from './state.js';
import type { AutomationDefinition, AutomationReport } from './types.js';

// What an automation does with its state, apart from the workflow that keeps it.

const IDS_KEPT = 5000;

const seenSets = new WeakMap<string[], Set<string>>();

/** False if the id had been seen already. */
function markSeen({ seen }: AutomationState, id: string): boolean {
  const ids = seenSets.get(seen) ?? new Set(seen);
  seenSets.set(seen, ids);
  if (ids.has(id)) return false;
  ids.add(id);
  seen.push(id);
  if (seen.length > IDS_KEPT * 1.1) for (const old of seen.splice(0, seen.length - IDS_KEPT)) ids.delete(old);
  return true;
}

const evaluationOf = ({ definition, evaluation }: AutomationState): Evaluation | undefined =>
  definition && evaluation && new Evaluation(definition.trigger, evaluation);

function enqueue(state: AutomationState, firings: TopFiring[] | undefined, now: number): void {
  for (const firing of firings ?? []) {
    if (state.definition!.actions) enqueueActions(state, firing, now);
    else enqueueRun(state, firing);
  }
}

function stop(state: AutomationState, now: number): void {
  enqueue(state, evaluationOf(state)?.finish(now), now);
  state.evaluation = undefined;
}

export function setPaused(state: AutomationState, paused: boolean, now: number): void {
  if (paused) stop(state, now);
  else if (state.definition) state.evaluation ??= startEvaluation(state.definition.trigger, now);
}

/** Counts survive unless the condition changes, and an operator's pause survives unless `enabled` does. */
export function defineAutomation(state: AutomationState, next: AutomationDefinition | null, now: number): void {
  const old = state.definition;
  const paused = old?.enabled === next?.enabled ? !state.evaluation : !next?.enabled;
  if (JSON.stringify(old?.trigger) !== JSON.stringify(next?.trigger)) stop(state, now);
  if (!old) {
    const { counts, history } = initialAutomationState();
    Object.assign(state, { counts, history, lastEvent: undefined });
  }
  state.definition = next ?? undefined;
  assignQueues(state);
  setPaused(state, paused, now);
}

export function receive(state: AutomationState, events: TenutoEvent[], now: number): void {
  const evaluation = evaluationOf(state);
  for (const event of events) {
    if (!markSeen(state, event.id)) {
      state.counts.duplicates++;
      continue;
    }
    state.counts[evaluation ? 'events' : 'ignoredWhilePaused']++;
    state.lastEvent = { id: event.id, event: event.event, received: event.received };
    enqueue(state, evaluation?.receive(event, now), now);
  }
}

export function tick(state: AutomationState, now: number): void {
  enqueue(state, evaluationOf(state)?.tick(now), now);
}

export const dueAt = (state: AutomationState): number =>
  Math.min(evaluationOf(state)?.dueAt() ?? Infinity, nextRetryAt(state), nextActionAt(state));

export function report(state: AutomationState, now: number): AutomationReport | null {
  const { definition, counts, lastEvent, owed: pending, history } = state;
  if (!definition) return null;
  const waiting = pending
    .slice(0, FIRINGS_KEPT)
    .map(({ run, error }) => recordOf(run, { outcome: error === undefined ? 'starting' : 'retrying', error }));
  const pausedStatus = { rule: describeRule(definition.trigger), standing: ['is paused'], parts: [] };
  return {
    id: idOfAutomation(definition),
    ...definition,
    paused: !state.evaluation,
    counts: { done: 0, folded: 0, ...counts },
    status: evaluationOf(state)?.status(now) ?? pausedStatus,
    lastEvent,
    firings: [...waiting.reverse(), ...pendingActionRecords(state, now).reverse(), ...history],
  };
}
