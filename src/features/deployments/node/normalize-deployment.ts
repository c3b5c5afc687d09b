import { createHash } from 'node:crypto';
import { UsageError } from '../../../util/errors.js';
import { WHEN_FULL } from '../../../core/definitions/limit-options.js';
import { keyTemplate } from '../../limits/key-template.js';
import { describeTiming } from '../../schedules/describe-timing.js';
import { normalizeSchedule } from '../../schedules/normalize-schedule.js';
import type { NamedSchedule, ScheduleInput } from '../../schedules/schedule.js';
import {
  anything,
  defineCheck,
  flag,
  jsonObject,
  listOf,
  oneOf,
  positiveSeconds,
  safeWholeNumber,
  segment,
  text,
} from '../../../util/validation/checks.js';
import { FieldReader, withoutUndefined } from '../../../util/validation/field-reader.js';
import { Problems } from '../../../util/validation/problems.js';
import { readJobVariables } from '../../work-pools/job-variables.js';
import { COLLISION_STRATEGIES, type DeploymentInput, type DeploymentSpec, VERSION_TYPES } from '../spec.js';

function readSchedules(value: unknown): NamedSchedule[] {
  const problems = new Problems();
  const bySlug = new Map<string, NamedSchedule>();
  const unnamed = new Set<string>();
  listOf(anything)(value).forEach((input, index) => {
    const schedule = problems.check([index], () => normalizeSchedule(input as ScheduleInput));
    if (!schedule) return;
    let { slug } = schedule;
    if (slug === undefined) {
      // The same schedule written twice ticks once.
      if (unnamed.has(JSON.stringify(schedule))) return;
      unnamed.add(JSON.stringify(schedule));
      // A slug made from the timing alone survives reordering and new parameters, and with it an operator's pause.
      const kind = ['cron', 'interval', 'rrule'].find((key) => key in schedule);
      const base = `${kind}-${createHash('sha256').update(describeTiming(schedule)).digest('hex').slice(0, 6)}`;
      slug = base;
      for (let copy = 2; bySlug.has(slug); copy++) slug = `${base}-${copy}`;
    }
    if (bySlug.has(slug)) problems.add([index, 'slug'], `Another schedule has the slug "${slug}". Rename one.`);
    bySlug.set(slug, { ...schedule, slug });
  });
  problems.throwIfAny('The list of schedules');
  return [...bySlug.values()];
}

function readConcurrencyLimit(value: unknown): DeploymentSpec['concurrencyLimit'] {
  if (typeof value !== 'object') return { limit: safeWholeNumber(1)(value), collisionStrategy: 'ENQUEUE' };
  const fields = new FieldReader(value);
  const limit = fields.read('limit', safeWholeNumber(1));
  const collisionStrategy = fields.optional('collisionStrategy', oneOf(COLLISION_STRATEGIES)) ?? 'ENQUEUE';
  fields.finish('The concurrency limit');
  return { limit, collisionStrategy };
}

function readConcurrency(value: unknown): DeploymentSpec['concurrency'] {
  const fields = new FieldReader(value);
  const limit = fields.read('limit', safeWholeNumber(1));
  const key = fields.optional('key', keyTemplate);
  const total = fields.optional('total', safeWholeNumber(1));
  const whenFull = fields.optional('whenFull', oneOf(WHEN_FULL));
  fields.finish('The concurrency');
  return withoutUndefined({ limit, key, total, whenFull });
}

function readRateLimit(value: unknown): DeploymentSpec['rateLimit'] {
  const fields = new FieldReader(value);
  const limit = fields.read('limit', safeWholeNumber(1));
  const perSeconds = fields.read('perSeconds', positiveSeconds);
  const key = fields.optional('key', keyTemplate);
  fields.finish('The rate limit');
  return withoutUndefined({ limit, perSeconds, key });
}

function readEntrypoint(value: unknown): string {
  if (/.:[^:/\\]+$/.test(text(value))) return text(value);
  throw new UsageError('It must name a file and a flow in it, as in "flows/etl.ts:nightly".');
}

const blockPath = defineCheck<string>(
  'the path of a block, as in "secret.token" or "database.sales.password"',
  (value) => text.accepts(value) && /^[\w.[\]-]+$/.test(value),
);

/** Checks a deployment and fills in its defaults. Throws an InvalidSettingsError that lists every problem. */
export function normalizeDeployment(input: DeploymentInput): DeploymentSpec {
  const fields = new FieldReader(input);
  const spec: DeploymentSpec = {
    flowName: fields.read('flowName', (name) => segment(name ?? '')),
    name: fields.read('name', (name) => segment(name ?? '')),
    description: fields.optional('description', text),
    version: fields.optional('version', text),
    versionType: fields.optional('versionType', oneOf(VERSION_TYPES)),
    tags: [...new Set(fields.optional('tags', listOf(text)))],
    paused: fields.optional('paused', flag) ?? false,
    parameters: fields.optional('parameters', jsonObject) ?? {},
    blocks: fields.optional('blocks', listOf(blockPath)),
    parameterSchema: fields.optional('parameterSchema', jsonObject),
    enforceParameterSchema: fields.optional('enforceParameterSchema', flag) ?? true,
    schedules: fields.optional('schedules', readSchedules) ?? [],
    concurrencyLimit: fields.optional('concurrencyLimit', readConcurrencyLimit),
    concurrency: fields.optional('concurrency', readConcurrency),
    rateLimit: fields.optional('rateLimit', readRateLimit),
    triggers: fields.optional('triggers', listOf(jsonObject)) ?? [],
    entrypoint: fields.optional('entrypoint', readEntrypoint),
    path: fields.optional('path', text),
    pullSteps: fields.optional('pullSteps', listOf(jsonObject)) ?? [],
    workPoolName: fields.optional('workPoolName', segment),
    workQueueName: fields.optional('workQueueName', segment),
    jobVariables: fields.optional('jobVariables', readJobVariables) ?? {},
    taskQueue: fields.optional('taskQueue', text),
    flowOverrides: fields.optional('flowOverrides', jsonObject),
    project: fields.optional('project', text),
  };
  fields.refuseUnknownKeys();
  if (input.workPoolName == null) {
    if (spec.workQueueName) fields.refuse('workQueueName', 'A work queue belongs to a work pool. Name the pool too.');
  } else {
    if (input.entrypoint == null) fields.refuse('entrypoint', "A work pool's worker needs it to find the flow.");
    if (spec.taskQueue) fields.refuse('taskQueue', 'A work pool has task queues of its own. Keep one of the two.');
  }
  fields.finish(`The deployment "${input.flowName}/${input.name ?? ''}"`, { checkKeys: false });
  return withoutUndefined(spec);
}
