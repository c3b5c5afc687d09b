import type { Trigger } from '../types.js';
import { collectingMachine } from './collecting.js';
import { compositeMachine, type CompositeProgress } from './composite.js';
import type { Machine } from './machine.js';
import { initialMetricState, metricMachine, type MetricState } from './metric.js';
import { initialProactiveState, proactiveMachine } from './proactive.js';
import { reactiveMachine } from './reactive.js';
import { noWindows, type WindowsState } from './windows.js';

type CompositeState = { parts: TriggerState[]; progress: CompositeProgress };

/** Its shape follows that of the trigger. */
export type TriggerState = WindowsState | MetricState | CompositeState;

export function initialState(trigger: Trigger, now: number): TriggerState {
  if (trigger.type === 'metric') return initialMetricState(now);
  if (trigger.type === 'event')
    return trigger.posture === 'Proactive' ? initialProactiveState(trigger, now) : noWindows();
  return { parts: trigger.triggers.map((part) => initialState(part, now)), progress: trigger.triggers.map(() => []) };
}

export function createMachine(trigger: Trigger, state: TriggerState): Machine {
  if (trigger.type === 'metric') return metricMachine(trigger, state as MetricState);
  if (trigger.type === 'event') {
    if (trigger.collect) return collectingMachine(trigger, trigger.collect, state as WindowsState);
    return (trigger.posture === 'Proactive' ? proactiveMachine : reactiveMachine)(trigger, state as WindowsState);
  }
  const { parts, progress } = state as CompositeState;
  return compositeMachine(
    trigger,
    trigger.triggers.map((part, index) => createMachine(part, parts[index]!)),
    progress,
  );
}
