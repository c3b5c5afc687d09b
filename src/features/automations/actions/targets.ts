import { RESOURCE_ID, type TenutoEvent } from '../../events/types.js';
import type { Firing } from '../triggers/machines/machine.js';
import type { Action } from './types.js';

/** For each kind of resource that an action works on, the key that names one. An action's type ends in its kind. */
export const TARGET_KEYS = {
  deployment: 'deployment',
  'flow-run': 'flowRun',
  'work-pool': 'workPool',
  'work-queue': 'workQueue',
  automation: 'automation',
} as const;

export type TargetKind = keyof typeof TARGET_KEYS;

export const targetKindOf = (type: Action['type']): TargetKind | undefined =>
  (Object.keys(TARGET_KEYS) as TargetKind[]).find((kind) => type.endsWith(`-${kind}`));

export function namedTarget(action: Action): string | undefined {
  const kind = targetKindOf(action.type);
  return kind && (action as Partial<Record<(typeof TARGET_KEYS)[TargetKind], string>>)[TARGET_KEYS[kind]];
}

/** The event's own resource if it is of this kind, or else the first related one, with its id less the prefix. */
export function findResource({ resource, related }: TenutoEvent, kind: TargetKind | 'flow') {
  const prefix = `prefect.${kind}.`;
  const found = [resource, ...related].find((other) => other[RESOURCE_ID].startsWith(prefix));
  return found && { id: found[RESOURCE_ID].slice(prefix.length), labels: found };
}

export type Targeted = { target?: string; events: TenutoEvent[] };

/** What an action works on. Each target that collected events name gets its own events. */
export function targetsOf(action: Action, { events, isCollected }: Firing): Targeted[] {
  const kind = targetKindOf(action.type);
  const named = namedTarget(action);
  if (!kind || named !== undefined) return [{ target: named, events }];
  const targets = events.map((event) => findResource(event, kind)?.id);
  if (!isCollected) return [{ target: targets.findLast((target) => target !== undefined), events }];
  return [...new Set(targets)].map((target) => ({
    target,
    events: events.filter((_, index) => targets[index] === target),
  }));
}

export function describeAction(action: Action, target = namedTarget(action)): string {
  if ('block' in action) return `${action.type} ${action.block}`;
  return targetKindOf(action.type) ? `${action.type} ${target ?? '(inferred)'}` : action.type;
}
