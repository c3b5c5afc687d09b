import {
  type EventFilter,
  findLabel,
  matchesFilter,
  matchesPatterns,
  matchesRelated,
  matchesResource,
  matchesResources,
} from '../events/match.js';
import type { TenutoEvent } from '../events/types.js';
import { describeLabels, eventNames } from './triggers/describe.js';

export interface NearMiss {
  /** The event's id in the log. */
  eventId: string;
  /** The event's name. */
  event: string;
  /** When it was emitted, in ISO 8601. */
  received: string;
  /** The part of the trigger that the event did not fit. */
  reason: string;
}

function whyNot(filter: EventFilter, event: TenutoEvent): string | undefined {
  const { events, match, matchRelated } = filter;
  if (!matchesPatterns(events, event.event)) {
    const isSelective = Object.keys(match).length > 0 || matchRelated.length > 0;
    return isSelective && matchesResources(filter, event) ? `its name is not ${eventNames(events)}` : undefined;
  }
  if (events.length === 0) return undefined;
  for (const [label, patterns] of Object.entries(match)) {
    if (matchesResource({ [label]: patterns }, event.resource)) continue;
    return `its ${label} is ${findLabel(event, label) ?? 'missing'}, and the trigger wants ${patterns.join(',')}`;
  }
  const unmet = matchRelated.find((wanted) => !matchesRelated(wanted, event.related));
  return unmet && `its related resources do not fit ${describeLabels(unmet)}`;
}

/** The events that have the right name or the right resources, but not both. */
export function nearMisses(filters: EventFilter[], events: TenutoEvent[]): NearMiss[] {
  return events.flatMap((event) => {
    if (filters.some((filter) => matchesFilter(filter, event))) return [];
    const reason = filters.map((filter) => whyNot(filter, event)).find((text) => text !== undefined);
    return reason === undefined ? [] : [{ eventId: event.id, event: event.event, received: event.received, reason }];
  });
}
