import { matchesFilter } from '../../../events/match.js';
import type { TenutoEvent } from '../../../events/types.js';
import { describeRule } from '../describe.js';
import { filtersOf } from '../filters.js';
import type { MetricQuery, MetricTrigger } from '../types.js';
import { type Firing, isoTime, type Machine } from './machine.js';
import { type RunStarts, sampleOf } from './metric-sample.js';
import { plural } from '../../../../util/plural.js';

/** Samples are summed in this many buckets over the range, so the state stays small however many runs there are. */
const BUCKETS = 100;

export type MetricState = {
  buckets: { first: number; last: number; sum: number; count: number }[];
  starts: RunStarts;
  breached: boolean;
  /** When `breached` last changed. */
  since: number;
  /** Follows `breached` once that has held for `firingFor`. The trigger fires when this turns true. */
  firing: boolean;
  event?: TenutoEvent;
};

export const initialMetricState = (now: number): MetricState => ({
  buckets: [],
  starts: { count: 0, times: {} },
  breached: false,
  since: now,
  firing: false,
});

const COMPARE: Record<MetricQuery['operator'], (value: number, threshold: number) => boolean> = {
  '<': (value, threshold) => value < threshold,
  '<=': (value, threshold) => value <= threshold,
  '>': (value, threshold) => value > threshold,
  '>=': (value, threshold) => value >= threshold,
};

export function metricMachine(trigger: MetricTrigger, state: MetricState): Machine {
  const { name, operator, threshold } = trigger.metric;
  const range = trigger.metric.range * 1000;
  const settlesAt = (): number => state.since + trigger.metric.firingFor * 1000;
  const total = (field: 'sum' | 'count'): number => state.buckets.reduce((sum, bucket) => sum + bucket[field], 0);
  const average = (): number => total('sum') / total('count');
  const reading = (): string => `${name} is ${Number(average().toPrecision(4))} over ${plural(total('count'), 'run')}`;
  const dueAt = (): number =>
    Math.min((state.buckets[0]?.last ?? Infinity) + range, state.breached === state.firing ? Infinity : settlesAt());

  function evaluate(now: number): Firing | undefined {
    state.buckets = state.buckets.filter(({ last }) => last + range > now);
    const breached = state.buckets.length > 0 && COMPARE[operator](average(), threshold);
    if (breached !== state.breached) Object.assign(state, { breached, since: now });
    if (breached === state.firing || now < settlesAt()) return undefined;
    state.firing = breached;
    const events = state.event ? [state.event] : [];
    return breached
      ? { at: now, reason: `${reading()}, which is ${operator} ${threshold}`, labels: {}, events }
      : undefined;
  }

  function outlook(): string {
    if (!state.breached) return state.firing ? `can fire again from ${isoTime(settlesAt())}` : 'is not breached';
    return state.firing
      ? 'has fired, and waits for the metric to recover'
      : `fires at ${isoTime(settlesAt())} if this holds`;
  }

  return {
    advance(now) {
      const firings: (Firing | undefined)[] = [];
      while (dueAt() <= now) firings.push(evaluate(dueAt()));
      return firings.filter((firing) => firing !== undefined);
    },
    observe(event, now) {
      if (!filtersOf(trigger).some((filter) => matchesFilter(filter, event))) return undefined;
      const sample = sampleOf(name, event, state.starts);
      if (sample === undefined) return undefined;
      const open = state.buckets.at(-1);
      if (!open || now - open.first >= range / BUCKETS)
        state.buckets.push({ first: now, last: now, sum: sample, count: 1 });
      else Object.assign(open, { last: now, sum: open.sum + sample, count: open.count + 1 });
      state.event = event;
      return evaluate(now);
    },
    dueAt,
    status: () => ({
      rule: describeRule(trigger),
      standing: [state.buckets.length > 0 ? reading() : 'has no runs in its range', outlook()],
      parts: [],
    }),
  };
}
