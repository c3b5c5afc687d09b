import { getOwn } from '../../core/collections/kinds.js';
import { RESOURCE_ROLE, type Resource, type TenutoEvent } from './types.js';

/** For each label, the patterns that its value is matched against. */
export type LabelPatterns = Record<string, string[]>;

/** Which events are of interest. An empty part lets every event through. */
export type EventFilter = { events: string[]; match: LabelPatterns; matchRelated: LabelPatterns[] };

const isNegated = (pattern: string): boolean => pattern.startsWith('!');

const labelOf = (resource: Resource, label: string) => getOwn(resource, label) as string | undefined;

/** `*` stands for any text. There is no regular expression here, so no pattern can take long. */
function fits(pattern: string, value: string): boolean {
  if (!pattern.includes('*')) return pattern === value;
  const [head = '', ...middle] = pattern.split('*');
  const tail = middle.pop()!;
  if (!value.startsWith(head)) return false;
  let position = head.length;
  for (const part of middle) {
    const found = value.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return value.length - tail.length >= position && value.endsWith(tail);
}

const isIncluded = (patterns: readonly string[], value: string): boolean =>
  patterns.every(isNegated) || patterns.some((pattern) => !isNegated(pattern) && fits(pattern, value));

const isExcluded = (patterns: readonly string[], value: string): boolean =>
  patterns.some((pattern) => isNegated(pattern) && fits(pattern.slice(1), value));

/** Whether `value` fits one of the plain patterns (if there are any), and none of those that start with `!`. */
export const matchesPatterns = (patterns: readonly string[], value: string): boolean =>
  isIncluded(patterns, value) && !isExcluded(patterns, value);

function everyLabel(wanted: LabelPatterns, resource: Resource, test: typeof matchesPatterns): boolean {
  for (const label in wanted) {
    const value = labelOf(resource, label);
    if (value === undefined || !test(wanted[label]!, value)) return false;
  }
  return true;
}

export const matchesResource = (wanted: LabelPatterns, resource: Resource): boolean =>
  everyLabel(wanted, resource, matchesPatterns);

const isEmpty = (wanted: LabelPatterns): boolean => Object.keys(wanted).length === 0;

/** "Not tagged dev" holds for a run that has no tags at all. */
function onlyExcludesTags({ [RESOURCE_ROLE]: roles, ...others }: LabelPatterns): boolean {
  const patterns = Object.values(others).flat();
  return roles?.join() === 'tag' && patterns.length > 0 && patterns.every(isNegated);
}

/** Some related resource fits the plain patterns, and none that does is excluded by a negated one. */
export function matchesRelated(wanted: LabelPatterns, related: readonly Resource[]): boolean {
  const candidates = related.filter((resource) => everyLabel(wanted, resource, isIncluded));
  if (candidates.length === 0) return wanted[RESOURCE_ROLE]?.[0] === 'tag' ? onlyExcludesTags(wanted) : isEmpty(wanted);
  return candidates.every((resource) => matchesResource(wanted, resource));
}

export const matchesResources = (filter: Omit<EventFilter, 'events'>, event: TenutoEvent): boolean =>
  matchesResource(filter.match, event.resource) &&
  filter.matchRelated.every((wanted) => matchesRelated(wanted, event.related));

export const matchesFilter = (filter: EventFilter, event: TenutoEvent): boolean =>
  matchesPatterns(filter.events, event.event) && matchesResources(filter, event);

/** A label of the event's resource or, written `related:<role>:<label>`, of the first related one in that role. */
export function findLabel(event: TenutoEvent, label: string): string | undefined {
  const [, role, relatedLabel] = /^related:([^:]+):(.+)$/.exec(label) ?? [];
  if (relatedLabel === undefined) return labelOf(event.resource, label);
  const resource = event.related.find((other) => other[RESOURCE_ROLE] === role);
  return resource && labelOf(resource, relatedLabel);
}
