import type { LabelPatterns } from '../../events/match.js';
import type { JsonObject } from '../../../util/json.js';

export const POSTURES = ['Reactive', 'Proactive'] as const;
export const METRICS = ['successes', 'duration', 'lateness'] as const;
export const OPERATORS = ['<', '<=', '>', '>='] as const;

/** Seconds, or ISO 8601 such as `PT2H`. */
type Duration = number | string;
type OneOrMore<T> = T | readonly T[];
type LabelOptions = Record<string, OneOrMore<string>>;

interface ResourceOptions {
  /** Labels that the event's resource must have. `*` stands for any text, and a leading `!` negates. */
  match?: LabelOptions;
  /** Labels that one of the related resources must have. Each item of a list must hold. */
  matchRelated?: OneOrMore<LabelOptions>;
}

interface EventTriggerOptions extends ResourceOptions {
  /** May be left out: `event` is the default. */
  type?: 'event';
  /** The names of the events that count. By default all do. */
  expect?: OneOrMore<string>;
  /** Counting starts only after one of these events. */
  after?: OneOrMore<string>;
  /** Counts apart for each value of these labels. */
  forEach?: OneOrMore<string>;
  /** Reactive fires when the events come, and Proactive when they do not. */
  posture?: (typeof POSTURES)[number];
  /** How many events must come. Default: 1. */
  threshold?: number;
  /** The window, in seconds or ISO 8601. Default: no limit, or 10 seconds if Proactive. */
  within?: Duration;
  /** Gathers events, and fires with all of them when the first of these is reached. */
  collect?: {
    /** How long no event must have come. */
    quietSeconds?: Duration;
    /** The longest time since the first event. */
    maxWaitSeconds?: Duration;
    /** How many events. Default, and at most: 1,000. */
    maxEvents?: number;
  };
}

interface MetricTriggerOptions extends ResourceOptions {
  /** Watches a measure of the flow runs that match. */
  type: 'metric';
  /**
   * Fires when the comparison, over the last `range`, has held for `firingFor`. Both are 300 seconds by default.
   * `successes` is a share from 0 to 1; `duration` and `lateness` are mean seconds.
   */
  metric: Pick<MetricQuery, 'name' | 'operator' | 'threshold'> & {
    /** How far back the runs that are measured go. Default: 300 seconds. */
    range?: Duration;
    /** How long the comparison must hold before it fires. Default: 300 seconds. */
    firingFor?: Duration;
  };
}

interface CompositeOptions {
  /** The parts: triggers of any type, without `name`, `parameters` and the like. */
  triggers: readonly ConditionOptions[];
  /** The longest time from the first part's firing to the last, in seconds or ISO 8601. Default: no limit. */
  within?: Duration;
}

export type ConditionOptions =
  | EventTriggerOptions
  | MetricTriggerOptions
  | ({
      /** Fires when enough of its parts have, in any order. */
      type: 'compound';
      /** How many of the parts must fire. */
      require: 'all' | 'any' | number;
    } & CompositeOptions)
  | ({
      /** Fires when all its parts have, in their order. */
      type: 'sequence';
    } & CompositeOptions);

/** When to start a run of a deployment, and with what. */
export type TriggerOptions = ConditionOptions & {
  /** Unique in the deployment. Default: `DEPLOYMENT__automation_N`, where N is its place in the list. */
  name?: string;
  /** Free text for people. */
  description?: string;
  /** `false` deploys it paused. Default true. */
  enabled?: boolean;
  /** Text in these is a Jinja template over `event`. */
  parameters?: Record<string, unknown>;
  /** Passed to the run as they are. */
  jobVariables?: Record<string, unknown>;
  /** How long after the firing the run is due, in seconds or ISO 8601. Default: at once. */
  scheduleAfter?: Duration;
};

// The forms below have their defaults filled in and their durations in seconds. A `within` of 0 means no limit.

export type Collect = {
  /** How long no event must have come. */
  quietSeconds?: number;
  /** The longest time since the first event. */
  maxWaitSeconds?: number;
  /** How many events. */
  maxEvents: number;
};

export type EventTrigger = {
  /** Counts events. */
  type: 'event';
  /** Labels that the event's resource must have. */
  match: LabelPatterns;
  /** Labels that one of the related resources must have. Each item must hold. */
  matchRelated: LabelPatterns[];
  /** The names of the events that count. Empty: all do. */
  expect: string[];
  /** Counting starts only after one of these events. Empty: at once. */
  after: string[];
  /** Counts apart for each value of these labels. */
  forEach: string[];
  /** Reactive fires when the events come, and Proactive when they do not. */
  posture: (typeof POSTURES)[number];
  /** How many events must come. */
  threshold: number;
  /** The window in seconds. 0: no limit. */
  within: number;
  /** Gathers events, and fires with all of them when the first of these is reached. */
  collect?: Collect;
};

export type MetricQuery = {
  /** `successes` is a share from 0 to 1; `duration` and `lateness` are mean seconds. */
  name: (typeof METRICS)[number];
  /** The comparison, with the metric on its left and `threshold` on its right. */
  operator: (typeof OPERATORS)[number];
  /** The value to compare the metric with. */
  threshold: number;
  /** How far back the runs that are measured go, in seconds. */
  range: number;
  /** How long the comparison must hold before it fires, in seconds. */
  firingFor: number;
};

export type MetricTrigger = {
  /** Watches a measure of the flow runs that match. */
  type: 'metric';
  /** Labels that the event's resource must have. */
  match: LabelPatterns;
  /** Labels that one of the related resources must have. Each item must hold. */
  matchRelated: LabelPatterns[];
  /** The measure, and when it fires. */
  metric: MetricQuery;
};

export type CompoundTrigger = {
  /** Fires when enough of its parts have, in any order. */
  type: 'compound';
  /** How many of the parts must fire. */
  require: 'all' | 'any' | number;
  /** The most seconds from the first part's firing to the last. 0: no limit. */
  within: number;
  /** The parts. */
  triggers: Trigger[];
};

export type SequenceTrigger = {
  /** Fires when all its parts have, in their order. */
  type: 'sequence';
  /** The most seconds from the first part's firing to the last. 0: no limit. */
  within: number;
  /** The parts, in the order in which they must fire. */
  triggers: Trigger[];
};

export type Trigger = EventTrigger | MetricTrigger | CompoundTrigger | SequenceTrigger;

export type TriggerAction = {
  /** Unique in the deployment. */
  name?: string;
  /** Free text for people. */
  description: string;
  /** As it was deployed. A later `pause` or `resume` does not change this. */
  enabled: boolean;
  /** The run's parameters. Text in these is a Jinja template over `event`. */
  parameters: JsonObject;
  /** Passed to the run as they are. */
  jobVariables: JsonObject;
  /** How many seconds after the firing the run is due. */
  scheduleAfter: number;
};

export type DeploymentTrigger = Trigger & TriggerAction;
