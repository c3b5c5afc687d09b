import { toDefinitions } from '../../features/automations/node/apply-triggers.js';
import { readAutomation } from '../../features/automations/node/read-automation.js';
import { normalizeTriggers } from '../../features/automations/triggers/read-trigger.js';
import type { DeploymentTrigger } from '../../features/automations/triggers/types.js';
import { checkBlockId } from '../../features/blocks/node/client.js';
import { normalizeDeployment } from '../../features/deployments/node/normalize-deployment.js';
import type { ScheduleOverride } from '../../features/deployments/deployment.js';
import { deploymentId, type DeploymentInput, type DeploymentSpec } from '../../features/deployments/spec.js';
import { checkedKey } from '../../features/limits/checked-key.js';
import { limitKey } from '../../features/limits/types.js';
import { parseInstant } from '../../features/schedules/parse-time.js';
import { checkVariableName } from '../../features/variables/node/client.js';
import { newPool, newQueue } from '../../features/work-pools/node/store.js';
import { readPoolSettings, readQueueSettings } from '../../features/work-pools/read-settings.js';
import { DEFAULT_QUEUE, type WorkPool, type WorkQueue } from '../../features/work-pools/work-pool.js';
import { checkStoredJson } from '../../platform/entities/stored-json.js';
import { UsageError } from '../../util/errors.js';
import type { Json, JsonObject } from '../../util/json.js';
import {
  anything,
  defineCheck,
  flag,
  jsonObject,
  listOf,
  nonEmptyText,
  oneOf,
  segment,
  text,
  wholeNumber,
  type Reader,
} from '../../util/validation/checks.js';
import { FieldReader, withoutUndefined } from '../../util/validation/field-reader.js';
import { Problems } from '../../util/validation/problems.js';
import {
  FORMAT_VERSION,
  LIMIT_KINDS,
  type Configuration,
  type ExportedAutomation,
  type ExportedBlock,
  type ExportedDeployment,
  type ExportedLimit,
  type ExportedVariable,
  type Overrides,
} from './configuration.js';

const rate = defineCheck<number>('a number, 0 or more', (value) => Number.isFinite(value) && Number(value) >= 0);
const keyId = defineCheck<string>(
  'the eight characters that the export wrote, in quotes',
  (value) => text.accepts(value) && /^[\da-f]{8}$/.test(value),
);
const ciphertext = defineCheck<string>(
  'the encrypted text that the export wrote',
  (value) => text.accepts(value) && value.length % 4 === 0 && /^[A-Za-z\d+/]{38,}={0,2}$/.test(value),
);

/** Reads a list in which no two entries have one name. */
function entries<T>(read: Reader<T>, nameOf: (entry: T) => string): Reader<T[]> {
  return (value) => {
    const problems = new Problems();
    const names = new Set<string>();
    const found = listOf(anything)(value).map((input, index) => {
      const entry = problems.check([index], () => read(input));
      if (entry === undefined) return undefined;
      if (names.has(nameOf(entry))) problems.add([index], `"${nameOf(entry)}" is listed twice. Remove one.`);
      names.add(nameOf(entry));
      return entry;
    });
    problems.throwIfAny('The list');
    return found as T[];
  };
}

const byName = ({ name }: { name: string }): string => name;

/** Reads one field apart from the others, which go to a reader that refuses keys it does not know. */
function splitOff(input: unknown, key: string): [field: unknown, others: JsonObject] {
  const { [key]: field, ...others } = jsonObject(input);
  return [field, others];
}

function readLimit(input: unknown): ExportedLimit {
  const fields = new FieldReader(input);
  const kind = fields.read('kind', (value) => oneOf(LIMIT_KINDS)(value ?? 'global'));
  const name = fields.required('name', "the limit's name, tag or label", (value) => {
    checkedKey(kind ?? 'tag', value);
    return text(value);
  });
  const limit = fields.required('limit', 'a whole number of slots', wholeNumber(0));
  const own = kind !== 'tag' &&
    kind !== 'label' && {
      slotDecayPerSecond: fields.optional('slotDecayPerSecond', rate) ?? 0,
      active: fields.optional('active', flag) ?? true,
    };
  fields.finish('The limit');
  return { kind, name, limit, ...own };
}

function readQueue(input: unknown): Partial<WorkQueue> & { name: string } {
  const [givenName, others] = splitOff(input, 'name');
  const problems = new Problems();
  const name = problems.check(['name'], () => segment(givenName ?? ''))!;
  const settings = problems.check([], () => readQueueSettings(others));
  problems.throwIfAny('The work queue');
  return { name, ...settings };
}

function readPool(input: unknown): WorkPool {
  const { name: givenName, queues: givenQueues, ...others } = jsonObject(input);
  const problems = new Problems();
  const name = problems.check(['name'], () => segment(givenName ?? ''))!;
  const settings = problems.check([], () => readPoolSettings(others));
  const listed = problems.check(['queues'], () => entries(readQueue, byName)(givenQueues ?? []))!;
  problems.throwIfAny('The work pool');
  const queues = listed.some((queue) => queue.name === DEFAULT_QUEUE) ? [] : [newQueue(DEFAULT_QUEUE, [])];
  for (const queue of listed) queues.push({ ...newQueue(queue.name, queues), ...queue });
  return { ...newPool(name), ...settings, queues };
}

function readVariable(input: unknown): ExportedVariable {
  const fields = new FieldReader(input);
  const name = fields.required('name', "the variable's name", (value) => checkVariableName(text(value)));
  const value = fields.read('value', (given) => {
    if (given === undefined) throw new UsageError('It is required: any JSON.');
    checkStoredJson(given, 'It');
    return given as Json;
  });
  const tags = fields.optional('tags', listOf(text)) ?? [];
  fields.finish('The variable');
  return { name, value, tags };
}

function readBlock(input: unknown): ExportedBlock {
  const fields = new FieldReader(input);
  const block = {
    id: fields.required('id', 'TYPE/NAME', (value) => checkBlockId(text(value))),
    fields: fields.required('fields', 'the names of its fields', listOf(text)),
    publicFields: fields.optional('publicFields', listOf(text)),
    keyId: fields.required('keyId', keyId.expected, keyId),
    sealed: fields.required('sealed', ciphertext.expected, ciphertext),
  };
  fields.finish('The block');
  return withoutUndefined(block);
}

function among(names: string[], what: string): Reader<string> {
  return (value) => {
    if (names.includes(nonEmptyText(value))) return value as string;
    throw new UsageError(`The deployment has no such ${what}. It has: ${names.join(', ') || 'none'}.`);
  };
}

function readScheduleOverride(input: unknown, { schedules }: DeploymentSpec): ScheduleOverride {
  const fields = new FieldReader(input);
  const slugs = schedules.map((schedule) => schedule.slug);
  const slug = fields.required('slug', "a schedule's slug", among(slugs, 'schedule'));
  const active = fields.optional('active', flag);
  const anchorDate = fields.optional('anchorDate', (at) => new Date(parseInstant(at)).toISOString());
  const schedule = schedules.find((other) => other.slug === slug);
  if (anchorDate && schedule && !('interval' in schedule && !schedule.anchorDate)) {
    fields.refuse('anchorDate', 'It applies only to an interval that has no anchor of its own. Remove it.');
  }
  fields.finish('The schedule');
  return withoutUndefined({ slug, active, anchorDate });
}

function readAutomationOverride(input: unknown, spec: DeploymentSpec): { name: string; paused: boolean } {
  const fields = new FieldReader(input);
  const names = toDefinitions(deploymentId(spec), spec.triggers as DeploymentTrigger[]).map(byName);
  const name = fields.required('name', "a trigger's name", among(names, 'trigger'));
  const paused = fields.required('paused', 'true or false', flag);
  fields.finish('The automation');
  return { name, paused };
}

function readOverrides(input: unknown, spec: DeploymentSpec): Overrides {
  const fields = new FieldReader(input);
  const readSchedules = entries(
    (entry) => readScheduleOverride(entry, spec),
    ({ slug }) => slug,
  );
  const readAutomations = entries((entry) => readAutomationOverride(entry, spec), byName);
  const overrides = {
    pausedBy: fields.optional('pausedBy', oneOf(['operator', 'shutdown', 'nobody'] as const)),
    schedules: fields.optional('schedules', readSchedules),
    automations: fields.optional('automations', readAutomations),
  };
  fields.finish('The overrides');
  return withoutUndefined(overrides);
}

function readDeployment(input: unknown): ExportedDeployment {
  const [given, declared] = splitOff(input, 'overrides');
  const problems = new Problems();
  const normal = problems.check([], () => normalizeDeployment(declared as unknown as DeploymentInput))!;
  const triggers = normal && problems.check(['triggers'], () => normalizeTriggers(normal.triggers));
  problems.throwIfAny('The deployment');
  const spec = { ...normal, triggers: triggers as JsonObject[] };
  const overrides = problems.check(['overrides'], () => (given == null ? undefined : readOverrides(given, spec)));
  problems.throwIfAny('The deployment');
  return { ...spec, ...(overrides && { overrides }) };
}

function readExportedAutomation(input: unknown): ExportedAutomation {
  const { project: givenProject, paused: givenPause, ...declared } = jsonObject(input);
  const problems = new Problems();
  const automation = problems.check([], () => readAutomation(declared))!;
  const project = problems.check(['project'], () => (givenProject == null ? undefined : text(givenProject)));
  const paused = problems.check(['paused'], () => (givenPause == null ? undefined : flag(givenPause)));
  problems.throwIfAny('The automation');
  return withoutUndefined({ ...automation, project, paused: paused === automation.enabled ? paused : undefined });
}

function readVersion(value: unknown): typeof FORMAT_VERSION {
  if (value === FORMAT_VERSION || value === String(FORMAT_VERSION)) return FORMAT_VERSION;
  if (Number(value) > FORMAT_VERSION) throw new UsageError('A later Tenuto wrote this file. Upgrade to import it.');
  throw new UsageError(`It must be ${FORMAT_VERSION}. Check that \`tenuto export\` wrote this file.`);
}

/** Makes the checks that need no server, and fills in defaults. Throws an InvalidSettingsError with every problem. */
export function readConfiguration(input: unknown): Configuration {
  const fields = new FieldReader(input);
  const version = fields.read('version', readVersion);
  fields.finish('The file', { checkKeys: false });
  const section = <T>(key: string, read: Reader<T>, nameOf: (entry: T) => string): T[] =>
    fields.optional(key, entries(read, nameOf)) ?? [];
  const configuration = {
    version,
    limits: section('limits', readLimit, limitKey),
    workPools: section('workPools', readPool, byName),
    variables: section('variables', readVariable, byName),
    blocks: section('blocks', readBlock, ({ id }) => id),
    deployments: section('deployments', readDeployment, deploymentId),
  };
  const automations = section('automations', readExportedAutomation, byName);
  fields.finish('The file');
  return { ...configuration, ...(automations.length > 0 && { automations }) };
}
