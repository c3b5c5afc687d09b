import { createHash } from 'node:crypto';
import { UsageError } from '../../../util/errors.js';
import { describeTiming } from '../../schedules/describe-timing.js';
import { normalizeSchedule } from '../../schedules/normalize-schedule.js';
import type { NamedSchedule, ScheduleInput } from '../../schedules/schedule.js';
import {
  flag,
  jsonObject,
  listOf,
  oneOf,
  segment,
  text,
  wholeNumber,
  withoutUndefined,
} from '../../../util/validation/fields.js';
import { readJobVariables } from '../../work-pools/job-variables.js';
import { Problems } from '../../../util/validation/problems.js';
import { COLLISION_STRATEGIES, type DeploymentInput, type DeploymentSpec, VERSION_TYPES } from '../spec.js';

function readSchedules(value: unknown): NamedSchedule[] {
  const problems = new Problems();
  const bySlug = new Map<string, NamedSchedule>();
  const unnamed = new Set<string>();
  listOf((item) => item as ScheduleInput)(value).forEach((input, index) => {
    const schedule = problems.check([index], () => normalizeSchedule(input));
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
  if (typeof value !== 'object') return { limit: wholeNumber(1)(value), collisionStrategy: 'ENQUEUE' };
  const input = jsonObject(value);
  const problems = new Problems();
  problems.refuseUnknownKeys(input, ['limit', 'collisionStrategy']);
  const limit = problems.check(['limit'], () => wholeNumber(1)(input.limit))!;
  const collisionStrategy = problems.field(input, 'collisionStrategy', oneOf(COLLISION_STRATEGIES)) ?? 'ENQUEUE';
  problems.throwIfAny('The concurrency limit');
  return { limit, collisionStrategy };
}

function readEntrypoint(value: unknown): string {
  if (/.:[^:/\\]+$/.test(text(value))) return text(value);
  throw new UsageError('It must name a file and a flow in it, as in "flows/etl.ts:nightly".');
}

/** Checks a deployment and fills in its defaults. Throws an InvalidSettingsError that lists every problem. */
export function normalizeDeployment(input: DeploymentInput): DeploymentSpec {
  const problems = new Problems();
  const spec: DeploymentSpec = {
    flowName: problems.check(['flowName'], () => segment(input.flowName ?? ''))!,
    name: problems.check(['name'], () => segment(input.name ?? ''))!,
    description: problems.field(input, 'description', text),
    version: problems.field(input, 'version', text),
    versionType: problems.field(input, 'versionType', oneOf(VERSION_TYPES)),
    tags: [...new Set(problems.field(input, 'tags', listOf(text)))],
    paused: problems.field(input, 'paused', flag) ?? false,
    parameters: problems.field(input, 'parameters', jsonObject) ?? {},
    parameterSchema: problems.field(input, 'parameterSchema', jsonObject),
    enforceParameterSchema: problems.field(input, 'enforceParameterSchema', flag) ?? true,
    schedules: problems.field(input, 'schedules', readSchedules) ?? [],
    concurrencyLimit: problems.field(input, 'concurrencyLimit', readConcurrencyLimit),
    triggers: problems.field(input, 'triggers', listOf(jsonObject)) ?? [],
    entrypoint: problems.field(input, 'entrypoint', readEntrypoint),
    path: problems.field(input, 'path', text),
    pullSteps: problems.field(input, 'pullSteps', listOf(jsonObject)) ?? [],
    workPoolName: problems.field(input, 'workPoolName', segment),
    workQueueName: problems.field(input, 'workQueueName', segment),
    jobVariables: problems.field(input, 'jobVariables', readJobVariables) ?? {},
    taskQueue: problems.field(input, 'taskQueue', text),
    flowOverrides: problems.field(input, 'flowOverrides', jsonObject),
    project: problems.field(input, 'project', text),
  };
  problems.refuseUnknownKeys(input, Object.keys(spec));
  if (input.workPoolName == null) {
    if (spec.workQueueName) problems.add(['workQueueName'], 'A work queue belongs to a work pool. Name the pool too.');
  } else {
    if (input.entrypoint == null) problems.add(['entrypoint'], "A work pool's worker needs it to find the flow.");
    if (spec.taskQueue) problems.add(['taskQueue'], 'A work pool has task queues of its own. Keep one of the two.');
  }
  problems.throwIfAny(`The deployment "${input.flowName}/${input.name ?? ''}"`);
  return withoutUndefined(spec);
}
