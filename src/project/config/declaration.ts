import { COLLISION_STRATEGIES, VERSION_TYPES, type DeploymentInput } from '../../features/deployments/spec.js';
import type { CollisionStrategy, VersionType } from '../../features/deployments/spec.js';
import type { JsonObject } from '../../util/json.js';
import type { ScheduleInput } from '../../features/schedules/schedule.js';
import { readFields } from '../yaml/read-fields.js';
import {
  yamlCount,
  yamlFlag,
  mapping,
  yamlOneOf,
  yamlText,
  unused,
  word,
  words,
  type NodeReader,
} from '../yaml/node-readers.js';
import type { Diagnostics } from '../problems.js';
import { childNode, isBlank, scalarsOf, type Node } from '../yaml/tree.js';
import { entrypoint } from './entrypoint.js';
import { withEnvMapping } from './job-variables.js';
import { camelCase, renameKeys } from './key-case.js';
import { homeOfKey } from './key-homes.js';
import { type ConcurrencyEntry, type RateLimitEntry, readConcurrency, readRateLimit } from './read-limits.js';
import { readSchedules } from './read-schedules.js';
import { readTriggers, triggerInCode } from './read-triggers.js';

/** A deployment in one normal form, under the YAML's own key names. */
export interface Declaration {
  name: string | null;
  flow_name: string | null;
  entrypoint: string | null;
  version: string | null;
  version_type: VersionType | null;
  description: string | null;
  tags: string[];
  parameters: JsonObject;
  enforce_parameter_schema: boolean;
  paused: boolean;
  concurrency_limit: { limit: number; collision_strategy: CollisionStrategy } | null;
  concurrency?: ConcurrencyEntry;
  rate_limit?: RateLimitEntry;
  schedules: JsonObject[];
  triggers: JsonObject[];
  work_pool: { name: string | null; work_queue_name: string | null; job_variables: JsonObject };
  task_queue: string | null;
  build: JsonObject[];
  push: JsonObject[];
  pull: JsonObject[];
}

const LIMIT = { limit: yamlCount, collision_strategy: yamlOneOf(COLLISION_STRATEGIES), grace_period_seconds: unused };

const jobVariables: NodeReader<JsonObject> = (node, problems) => mapping(withEnvMapping(node, problems), problems);

const WORK_POOL = { name: word, work_queue_name: word, job_variables: jobVariables };

const concurrencyLimit: NodeReader<Declaration['concurrency_limit']> = (node, problems) => {
  const section = { name: 'concurrency_limit', homeOf: homeOfKey('concurrency_limit') };
  const fields =
    node.kind === 'scalar' ? { limit: yamlCount(node, problems) } : readFields(node, LIMIT, section, problems);
  if (node.kind === 'map' && !isBlank(node) && isBlank(childNode(node, 'limit'))) {
    problems.warn(node.at, '"concurrency_limit" is ignored: it has no "limit".', 'Give it one.');
  }
  return fields.limit === undefined
    ? null
    : { limit: fields.limit, collision_strategy: fields.collision_strategy ?? 'ENQUEUE' };
};

const workPool: NodeReader<Partial<Declaration['work_pool']>> = (node, problems) =>
  node.kind === 'scalar'
    ? { name: word(node, problems) }
    : readFields(node, WORK_POOL, { name: 'work_pool', homeOf: homeOfKey('work_pool') }, problems);

/** Keys that are read elsewhere, because their readers need more than the key's own node. */
const READ_APART = { schedule: unused, schedules: unused, triggers: unused, build: unused, push: unused, pull: unused };

const SHAPE = {
  name: word,
  flow_name: word,
  entrypoint,
  version: word,
  version_type: yamlOneOf(VERSION_TYPES),
  description: yamlText,
  tags: words,
  parameters: mapping,
  enforce_parameter_schema: yamlFlag,
  paused: yamlFlag,
  is_schedule_active: yamlFlag,
  concurrency_limit: concurrencyLimit,
  concurrency: readConcurrency,
  rate_limit: readRateLimit,
  work_pool: workPool,
  task_queue: word,
  ...READ_APART,
};

/** Such text looks like the usual spelling and does not match it. Changing it would rename what is deployed already. */
function warnOfSeparateAccents(entry: Node, problems: Diagnostics): void {
  const matched = ['name', 'tags', 'triggers'].flatMap((key) => childNode(entry, key) ?? []);
  for (const { at, value } of matched.flatMap(scalarsOf)) {
    if (typeof value !== 'string' || value === value.normalize()) continue;
    const message = `"${at.key}" has accents as separate characters, so it differs from the same text when typed.`;
    problems.warn(at, message, `Write ${value.normalize()}.`);
  }
}

/** Reads an entry whose templates are filled in. Its steps are left empty. */
export function readDeclaration(node: Node, problems: Diagnostics): Declaration {
  const fields = readFields(node, SHAPE, { name: 'a deployment', homeOf: homeOfKey('deployment') }, problems);
  warnOfSeparateAccents(node, problems);
  const pool = typeof fields.work_pool === 'string' ? { name: fields.work_pool } : fields.work_pool;
  return {
    name: fields.name || null,
    flow_name: fields.flow_name || null,
    entrypoint: fields.entrypoint ?? null,
    version: fields.version || null,
    version_type: fields.version_type ?? null,
    description: fields.description ?? null,
    tags: [...new Set(fields.tags)],
    parameters: fields.parameters ?? {},
    enforce_parameter_schema: fields.enforce_parameter_schema ?? true,
    paused: fields.paused ?? fields.is_schedule_active === false,
    concurrency_limit: fields.concurrency_limit ?? null,
    ...(fields.concurrency && { concurrency: fields.concurrency }),
    ...(fields.rate_limit && { rate_limit: fields.rate_limit }),
    schedules: readSchedules(node, problems),
    triggers: readTriggers(childNode(node, 'triggers'), problems),
    work_pool: {
      name: pool?.name || null,
      work_queue_name: pool?.work_queue_name || null,
      job_variables: pool?.job_variables ?? {},
    },
    task_queue: fields.task_queue || null,
    build: [],
    push: [],
    pull: [],
  };
}

export const DEPLOYMENT_KEYS = Object.keys(SHAPE);

export const DEFAULT_NAME = 'default';

export function toDeploymentInput(declaration: Declaration, flowName: string): DeploymentInput {
  const { concurrency_limit: limit, work_pool: pool } = declaration;
  return {
    flowName,
    name: declaration.name ?? DEFAULT_NAME,
    entrypoint: declaration.entrypoint,
    version: declaration.version,
    versionType: declaration.version_type,
    description: declaration.description,
    tags: declaration.tags,
    parameters: declaration.parameters,
    enforceParameterSchema: declaration.enforce_parameter_schema,
    paused: declaration.paused,
    concurrencyLimit: limit && { limit: limit.limit, collisionStrategy: limit.collision_strategy },
    concurrency:
      declaration.concurrency && renameKeys<DeploymentInput['concurrency']>(declaration.concurrency, camelCase),
    rateLimit: declaration.rate_limit && renameKeys<DeploymentInput['rateLimit']>(declaration.rate_limit, camelCase),
    schedules: declaration.schedules.map((schedule) => renameKeys<ScheduleInput>(schedule, camelCase)),
    triggers: declaration.triggers.map(triggerInCode),
    workPoolName: pool.name,
    // Scaffolds name the default queue before they name a pool.
    workQueueName: pool.name === null && pool.work_queue_name === 'default' ? null : pool.work_queue_name,
    jobVariables: pool.job_variables,
    taskQueue: declaration.task_queue,
    pullSteps: declaration.pull,
  };
}
