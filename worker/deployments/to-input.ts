import type { FlowDefinition, Target } from '../../src/core/definitions/definition.js';
import { withoutUndefined } from '../../src/util/validation/field-reader.js';
import type { DeploymentOptions } from '../../src/features/deployments/options.js';
import type { DeploymentInput } from '../../src/features/deployments/spec.js';
import { UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { encodeParameters } from '../../src/core/parameters/validate.js';
import type { ScheduleInput } from '../../src/features/schedules/schedule.js';
import { normalizeTriggers } from '../../src/features/automations/triggers/read-trigger.js';
import { rejectUnknownKeys } from '../../src/util/suggest.js';
import type { FlowDescription } from './describe-flow.js';

const TIMING = ['cron', 'dayOr', 'interval', 'anchorDate', 'rrule', 'timezone', 'catchUpSeconds'] as const;
const PLAIN = [
  'name',
  'description',
  'version',
  'enforceParameterSchema',
  'paused',
  'concurrencyLimit',
  'concurrency',
  'rateLimit',
] as const;
const KEYS = [...PLAIN, 'versionType', 'tags', 'parameters', ...TIMING, 'schedule', 'schedules', 'triggers'];

const pick = <T extends object>(source: T, keys: readonly (keyof T)[]): object =>
  withoutUndefined(Object.fromEntries(keys.map((key) => [key, source[key]])));

export function checkDeploymentOptions(options: unknown, owner: string, more: string[] = []): void {
  if (typeof options !== 'object' || options === null) throw new UsageError(`${owner} takes options: { name: '…' }.`);
  rejectUnknownKeys(options, [...KEYS, ...more], owner);
  for (const key of ['tags', 'schedules'] as const) {
    const list = (options as DeploymentOptions)[key];
    if (list != null && !Array.isArray(list)) throw new UsageError(`${owner} needs a list for "${key}".`);
  }
}

/** The file that a worker loads in order to find the flow. */
export function fileOf({ definition }: Target<FlowDefinition>): string {
  const file = definition.files.at(-1);
  if (file) return file;
  throw new UsageError(`Flow "${definition.name}" is not defined in a file. A worker must load it, so move it to one.`);
}

/** Merges the options of `serve`, `deploy` or `toDeployment` over the flow's own settings. */
export function toInput(flow: FlowDescription, options: DeploymentOptions): DeploymentInput {
  const encode = (parameters: unknown) => encodeParameters(flow.flowName, parameters ?? {}) as JsonObject;
  const shorthand = pick(options, TIMING);
  const schedules = [
    Object.keys(shorthand).length > 0 ? shorthand : [],
    options.schedule ?? [],
    options.schedules ?? [],
  ].flat() as ScheduleInput[];
  return {
    ...flow,
    name: flow.flowName,
    ...pick(options, PLAIN),
    tags: [...flow.tags, ...(options.tags ?? [])],
    parameters: encode(options.parameters),
    schedules: schedules.map((each) => (each?.parameters ? { ...each, parameters: encode(each.parameters) } : each)),
    triggers: options.triggers?.length ? (normalizeTriggers(options.triggers) as JsonObject[]) : [],
  };
}
