import type { LabelPatterns } from '../../events/match.js';
import type { Collect, EventTrigger, MetricTrigger, Trigger } from './types.js';

export const eventNames = (patterns: string[]): string => patterns.join(' or ') || 'any event';

export const describeLabels = (patterns: LabelPatterns): string =>
  Object.entries(patterns)
    .map(([label, values]) => `${label}=${values.join(',')}`)
    .join(' ');

function describeResources({ match, matchRelated }: EventTrigger | MetricTrigger): string {
  const own = describeLabels(match);
  return (own && ` from ${own}`) + matchRelated.map((labels) => ` related to ${describeLabels(labels)}`).join(' and');
}

function describeCollect({ quietSeconds, maxWaitSeconds, maxEvents }: Collect): string {
  const ends = [quietSeconds && `${quietSeconds} s of quiet`, maxWaitSeconds && `${maxWaitSeconds} s in all`];
  return `, collected until ${[...ends, `${maxEvents} events`].filter(Boolean).join(' or ')}`;
}

/** When a trigger fires, in one line. The parts of a composite trigger are left out. */
export function describeRule(trigger: Trigger): string {
  if (trigger.type === 'metric') {
    const { name, operator, threshold, range, firingFor } = trigger.metric;
    return `${name} ${operator} ${threshold} over ${range} s, for ${firingFor} s${describeResources(trigger)}`;
  }
  const within = trigger.within > 0 ? ` within ${trigger.within} s` : '';
  if (trigger.type === 'sequence') return `${trigger.triggers.length} triggers in order${within}`;
  if (trigger.type === 'compound') return `${trigger.require} of ${trigger.triggers.length} triggers${within}`;
  const { posture, threshold, expect, after, forEach } = trigger;
  const count = posture === 'Proactive' ? `fewer than ${threshold} of ` : threshold > 1 ? `${threshold} of ` : '';
  const start = after.length > 0 ? ` after ${eventNames(after)}` : '';
  const each = forEach.length > 0 ? `, for each ${forEach.join(' and ')}` : '';
  const until = trigger.collect ? describeCollect(trigger.collect) : '';
  return `${count}${eventNames(expect)}${within}${start}${describeResources(trigger)}${each}${until}`;
}
