import { flag, jsonObject, nonEmptyText, oneOf, safeWholeNumber, text } from '../../../util/validation/checks.js';
import { FieldReader, oneOrMore, type Spelling, withoutUndefined } from '../../../util/validation/field-reader.js';
import { UsageError } from '../../../util/errors.js';
import { positiveDuration, seconds } from './read-seconds.js';
import { labelPatterns } from '../../events/read-label-patterns.js';
import {
  type Collect,
  type EventTrigger,
  type MetricQuery,
  METRICS,
  OPERATORS,
  POSTURES,
  type Trigger,
} from './types.js';

const TYPES = ['event', 'metric', 'compound', 'sequence'] as const;
const PROACTIVE_WITHIN = 10;
const METRIC_SPAN = 300;
const MAX_NESTING = 10;
const MAX_COLLECTED = 1000;
const SUBJECT = 'The trigger';

/** Prefect's files may give a type as the name of its class, such as `DeploymentEventTrigger`. */
const readType = (value: unknown) =>
  oneOf(TYPES)(typeof value === 'string' ? value.replace(/^(?:Deployment)?(\w+)Trigger$/, '$1').toLowerCase() : value);

const readResources = (fields: FieldReader) => ({
  match: fields.optional('match', labelPatterns) ?? {},
  matchRelated: (fields.optional('matchRelated', oneOrMore(labelPatterns)) ?? []).filter(
    (labels) => Object.keys(labels).length > 0,
  ),
});

function readForEach(value: unknown): string {
  const label = nonEmptyText(value);
  if (label.startsWith('related:') && !/^related:[^:]+:./.test(label)) {
    throw new UsageError('Write a label of a related resource as related:<role>:<label>.');
  }
  return label;
}

function readCollect(input: unknown, spelling: Spelling): Collect {
  const fields = new FieldReader(input, spelling);
  const collect = withoutUndefined({
    quietSeconds: fields.optional('quietSeconds', positiveDuration),
    maxWaitSeconds: fields.optional('maxWaitSeconds', positiveDuration),
    maxEvents: fields.optional('maxEvents', safeWholeNumber(1)) ?? MAX_COLLECTED,
  });
  if (collect.maxEvents > MAX_COLLECTED) fields.refuse('maxEvents', `It may be ${MAX_COLLECTED} at most.`);
  fields.finish(SUBJECT);
  if (['quietSeconds', 'maxWaitSeconds', 'maxEvents'].some((key) => fields.has(key))) return collect;
  throw new UsageError('It does not say when to fire. Give a quiet time, a longest wait or a count.');
}

function withCollect(trigger: EventTrigger, fields: FieldReader, depth: number): EventTrigger {
  const collect = fields.optional('collect', (value) => readCollect(value, fields.spelling));
  if (!collect) return trigger;
  const { posture, threshold, within, after } = trigger;
  if (depth > 0) fields.refuse('collect', 'A part cannot collect. List all the events in one trigger\'s "expect".');
  else if (posture !== 'Reactive' || threshold > 1 || within > 0 || after.length > 0) {
    fields.refuse('collect', 'It alone says when to fire. Remove "posture", "threshold", "within" and "after".');
  }
  return { ...trigger, collect };
}

function readEventTrigger(fields: FieldReader): EventTrigger {
  const posture = fields.optional('posture', oneOf(POSTURES)) ?? 'Reactive';
  const within = fields.optional('within', seconds) || (posture === 'Proactive' ? PROACTIVE_WITHIN : 0);
  if (posture === 'Proactive' && within < 1) fields.refuse('within', 'A Proactive trigger needs at least 1 second.');
  return {
    type: 'event',
    ...readResources(fields),
    expect: fields.optional('expect', oneOrMore(nonEmptyText)) ?? [],
    after: fields.optional('after', oneOrMore(nonEmptyText)) ?? [],
    forEach: fields.optional('forEach', oneOrMore(readForEach)) ?? [],
    posture,
    threshold: fields.optional('threshold', safeWholeNumber(1)) ?? 1,
    within,
  };
}

function readMetric(input: unknown, spelling: Spelling): MetricQuery {
  const fields = new FieldReader(input, spelling);
  const name = fields.required('name', `one of ${METRICS.join(', ')}`, oneOf(METRICS));
  const metric = {
    name,
    operator: fields.required('operator', `one of ${OPERATORS.join(' ')}`, oneOf(OPERATORS)),
    threshold: fields.required('threshold', 'the value to compare the metric with', (value) => {
      if (typeof value !== 'number' || !Number.isFinite(value)) throw new UsageError('It must be a number.');
      if (name !== 'successes' || (value >= 0 && value <= 1)) return value;
      throw new UsageError('A success rate lies between 0 and 1. Write 90% as 0.9.');
    }),
    range: fields.optional('range', seconds) ?? METRIC_SPAN,
    firingFor: fields.optional('firingFor', seconds) ?? METRIC_SPAN,
  };
  if (metric.range < 1) fields.refuse('range', 'It must be at least 1 second.');
  fields.finish(SUBJECT);
  return metric;
}

/** Prefect ignores these keys in a part. A value that was meant to change something is refused. */
function skipActionKeys(part: FieldReader): void {
  for (const key of ['id', 'name', 'description']) part.optional(key, text);
  if (part.optional('enabled', flag) === false) {
    part.refuse('enabled', 'A part cannot be turned off. Remove the part, or turn off the outermost trigger.');
  }
  const misplaced = 'It has no effect in a part. Move it to the outermost trigger.';
  for (const key of ['parameters', 'jobVariables']) {
    if (Object.keys(part.optional(key, jsonObject) ?? {}).length > 0) part.refuse(key, misplaced);
  }
  if (part.optional('scheduleAfter', seconds)) part.refuse('scheduleAfter', misplaced);
}

function readComposite(fields: FieldReader, depth: number) {
  let count = Infinity;
  const triggers = fields.required('triggers', 'a list of the triggers to combine', (value) => {
    if (!Array.isArray(value) || value.length === 0) throw new UsageError('It must be a list of one trigger or more.');
    if (depth >= MAX_NESTING) throw new UsageError(`Triggers nest at most ${MAX_NESTING} deep. Flatten them.`);
    count = value.length;
    return oneOrMore((item) => {
      const child = new FieldReader(item, fields.spelling);
      skipActionKeys(child);
      return finishCondition(child, depth + 1);
    })(value);
  });
  return { count, triggers, within: fields.optional('within', seconds) ?? 0 };
}

function readByType(type: Trigger['type'], fields: FieldReader, depth: number): Trigger {
  if (type === 'event') return withCollect(readEventTrigger(fields), fields, depth);
  if (type === 'metric') {
    fields.optional('posture', oneOf(['Metric']));
    const read = (value: unknown) => readMetric(value, fields.spelling);
    return {
      type,
      ...readResources(fields),
      metric: fields.required('metric', 'a name, operator and threshold', read),
    };
  }
  const { count, ...composite } = readComposite(fields, depth);
  if (type === 'sequence') return { type, ...composite };
  const require = fields.required('require', 'all, any or a number', (value) => {
    if (value === 'all' || value === 'any') return value;
    if (typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= count) return value;
    throw new UsageError('It must be all, any, or a number from 1 to the number of triggers.');
  });
  return { type, require, ...composite };
}

/** Reads the part of a trigger that says when it fires, then throws all the problems that `fields` has collected. */
export function finishCondition(fields: FieldReader, depth = 0): Trigger {
  const written = fields.optional('type', readType);
  // With no valid type, the valid keys are unknown.
  if (written === undefined && fields.has('type')) fields.finish(SUBJECT, { checkKeys: false });
  const implied = fields.has('metric') ? 'metric' : fields.has('require') ? 'compound' : 'event';
  if (written === undefined && implied === 'event' && fields.has('triggers')) {
    fields.refuse('type', 'It is required with a list of triggers: compound or sequence.');
    fields.finish(SUBJECT, { checkKeys: false });
  }
  const trigger = readByType(written ?? implied, fields, depth);
  fields.finish(SUBJECT);
  return trigger;
}
