import { createEvent, type EventDraft } from '../../../src/features/events/create-event.js';
import type { TenutoEvent } from '../../../src/features/events/types.js';
import {
  Evaluation,
  type EvaluationState,
  startEvaluation,
  type TopFiring,
} from '../../../src/features/automations/triggers/evaluation.js';
import { normalizeTriggers } from '../../../src/features/automations/triggers/read-trigger.js';
import type { DeploymentTrigger, TriggerOptions } from '../../../src/features/automations/triggers/types.js';

export const SEEDED = { seed: 8, numRuns: 300 };

export const trigger = (options: TriggerOptions): DeploymentTrigger => normalizeTriggers([options])[0]!;

let serial = 0;

/** An event at `seconds` after the epoch. */
export function event(name: string, seconds = 0, resource = 'thing', more: Partial<EventDraft> = {}): TenutoEvent {
  const draft = { id: `e${++serial}`, event: name, resource: { 'prefect.resource.id': resource }, ...more };
  return createEvent(draft, {}, Math.round(seconds * 1000));
}

/**
 * Plays events to a trigger as its workflow would, each arriving `delay` seconds after its emission, with the timer
 * ringing when due. The state passes through JSON at every step, as it does in a rollover.
 */
export function play(
  options: TriggerOptions,
  events: TenutoEvent[],
  { until = 1000, delay = (_index: number): number => 0 } = {},
): TopFiring[] {
  const definition = trigger(options);
  let state = startEvaluation(definition, 0);
  const restored = () => new Evaluation(definition, (state = JSON.parse(JSON.stringify(state)) as EvaluationState));
  const firings: TopFiring[] = [];
  const ringUntil = (now: number): void => {
    for (let due = restored().dueAt(); due <= now; due = restored().dueAt()) firings.push(...restored().tick(due));
  };
  const arrivals = events.map((each, index) => ({ each, at: Date.parse(each.received) + delay(index) * 1000 }));
  for (const { each, at } of arrivals.sort((a, b) => a.at - b.at)) {
    ringUntil(at);
    firings.push(...restored().receive(each, at));
  }
  ringUntil(until * 1000);
  return firings;
}

export const secondsOf = (firings: TopFiring[]): number[] => firings.map(({ at }) => at / 1000);

/** `script('a@0 b@5:x')` is the event `a` at 0 s, and `b` about the resource `x` at 5 s. */
export const script = (text: string): TenutoEvent[] =>
  text
    .split(' ')
    .filter(Boolean)
    .map((word) => {
      const [name, seconds, resource] = word.split(/[@:]/);
      return event(name!, Number(seconds), resource);
    });
