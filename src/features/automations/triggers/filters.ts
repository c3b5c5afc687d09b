import type { EventFilter } from '../../events/match.js';
import type { EventTrigger, MetricTrigger, Trigger } from './types.js';

const ALL_STARTED = ['prefect.flow-run.*', '!prefect.flow-run.Scheduled', '!prefect.flow-run.Pending'];

const METRIC_EVENTS = {
  successes: [...ALL_STARTED, '!prefect.flow-run.Running'],
  duration: ALL_STARTED,
  lateness: ['prefect.flow-run.Running'],
};

export const leavesOf = (trigger: Trigger): (EventTrigger | MetricTrigger)[] =>
  'triggers' in trigger ? trigger.triggers.flatMap(leavesOf) : [trigger];

/** An event that passes none of these cannot affect the trigger. */
export function filtersOf(trigger: Trigger): EventFilter[] {
  return leavesOf(trigger).flatMap((leaf) => {
    const { match, matchRelated } = leaf;
    if (leaf.type === 'metric') return [{ events: METRIC_EVENTS[leaf.metric.name], match, matchRelated }];
    const lists = leaf.after.length > 0 ? [leaf.expect, leaf.after] : [leaf.expect];
    return lists.map((events) => ({ events, match, matchRelated }));
  });
}
