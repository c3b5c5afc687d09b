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
}

interface MetricTriggerOptions extends ResourceOptions {
  /** Watches a measure of the flow runs that match. */
  type: 'metric';
  /**
   * Fires when the comparison, over the last `range`, has held for `firingFor`. Both are 300 seconds by default.
   * `successes` is a share from 0 to 1; `duration` and `lateness` are mean seconds.
   */
  metric: Pick<MetricQuery, 'name' | 'operator' | 'threshold'> & { range?: Duration; firingFor?: Duration };
}

interface CompositeOptions {
  /** The parts: triggers of any type, without `name`, `parameters` and the like. */
  triggers: readonly ConditionOptions[];
  /** The longest time from the first part's firing to the last, in seconds or ISO 8601. Default: no limit. */
  within?: Duration;
}

type ConditionOptions =
  | EventTriggerOptions
  | MetricTriggerOptions
  | ({ type: 'compound'; require: 'all' | 'any' | number } & CompositeOptions)
  | ({ type: 'sequence' } & CompositeOptions);

/** When to start a run of a deployment, and with what. */
export type TriggerOptions = ConditionOptions & {
  name?: string;
  description?: string;
  enabled?: boolean;
  /** Text in these is a Jinja template over `event`. */
  parameters?: Record<string, unknown>;
  /** Passed to the run as they are. */
  jobVariables?: Record<string, unknown>;
  scheduleAfter?: Duration;
};

// The forms below have their defaults filled in and their durations in seconds. A `within` of 0 means no limit.

export type EventTrigger = {
  type: 'event';
  match: LabelPatterns;
  matchRelated: LabelPatterns[];
  expect: string[];
  after: string[];
  forEach: string[];
  posture: (typeof POSTURES)[number];
  threshold: number;
  within: number;
};

export type MetricQuery = {
  name: (typeof METRICS)[number];
  operator: (typeof OPERATORS)[number];
  threshold: number;
  range: number;
  firingFor: number;
};

export type MetricTrigger = {
  type: 'metric';
  match: LabelPatterns;
  matchRelated: LabelPatterns[];
  metric: MetricQuery;
};

export type CompoundTrigger = {
  type: 'compound';
  require: 'all' | 'any' | number;
  within: number;
  triggers: Trigger[];
};

export type SequenceTrigger = { type: 'sequence'; within: number; triggers: Trigger[] };

export type Trigger = EventTrigger | MetricTrigger | CompoundTrigger | SequenceTrigger;

export type TriggerAction = {
  name?: string;
  description: string;
  enabled: boolean;
  parameters: JsonObject;
  jobVariables: JsonObject;
  scheduleAfter: number;
};

export type DeploymentTrigger = Trigger & TriggerAction;
