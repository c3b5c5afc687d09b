import { existsSync } from 'node:fs';
import type { Json } from '../../util/json.js';
import { withEnvMapping } from '../config/job-variables.js';
import { scheduleNodes } from '../config/read-schedules.js';
import { looseJson } from '../loose-json.js';
import type { Diagnostics } from '../problems.js';
import { parseYaml, readYamlTree } from '../yaml/read-yaml.js';
import {
  childNode,
  fromJson,
  isBlank,
  itemsOf,
  mapNode,
  type MapNode,
  type Node,
  type NodePosition,
} from '../yaml/tree.js';

/** The flags of `tenuto deploy` that change a deployment. */
export interface Overrides {
  description?: string;
  version?: string;
  versionType?: string;
  tag?: string[];
  pool?: string;
  workQueue?: string;
  taskQueue?: string;
  jobVariable?: string[];
  cron?: string[];
  interval?: string[];
  rrule?: string[];
  anchorDate?: string;
  timezone?: string;
  trigger?: string[];
  param?: string[];
  params?: string;
  concurrencyLimit?: string;
  collisionStrategy?: string;
  enforceParameterSchema?: boolean;
  paused?: boolean;
}

export const flagName = (option: string): string => `--${option.replace(/[A-Z]/g, (c) => `-${c.toLowerCase()}`)}`;

export const atFlag = (flag: string, key: string): NodePosition => ({ file: flag, line: null, key });

/** A copy of `node` with `value` at `path`. Anchors are shared between entries, so nothing is changed in place. */
export function withValue(node: Node | undefined, [key, ...rest]: string[], value: Node): MapNode {
  const inner = rest.length > 0 ? withValue(childNode(node, key!), rest, value) : value;
  return mapNode(node?.at ?? value.at, [...(node?.kind === 'map' ? node.entries : []), [key!, inner]]);
}

const PLAIN_PATHS: Partial<Record<keyof Overrides, string[]>> = {
  description: ['description'],
  version: ['version'],
  versionType: ['version_type'],
  tag: ['tags'],
  pool: ['work_pool', 'name'],
  workQueue: ['work_pool', 'work_queue_name'],
  taskQueue: ['task_queue'],
  concurrencyLimit: ['concurrency_limit', 'limit'],
  collisionStrategy: ['concurrency_limit', 'collision_strategy'],
  enforceParameterSchema: ['enforce_parameter_schema'],
  paused: ['paused'],
};

/** Each text is `KEY=VALUE` or a JSON object. */
function assignments(flag: string, texts: string[], problems: Diagnostics): [key: string, value: Json][] {
  return texts.flatMap((text) => {
    const [, key, given = text] = /^([^={]+)=(.*)$/s.exec(text) ?? [];
    try {
      const value = looseJson(given);
      if (key !== undefined) return [[key.trim(), value]];
      if (typeof value === 'object' && value !== null && !Array.isArray(value)) return Object.entries(value);
    } catch {
      return problems.error(atFlag(flag, ''), 'This is not valid JSON.', 'Put keys and text in double quotes.') ?? [];
    }
    return problems.error(atFlag(flag, ''), 'This is neither KEY=VALUE nor a JSON object.', 'Write one of them.') ?? [];
  });
}

async function readTriggerFlag(text: string, problems: Diagnostics): Promise<Node[]> {
  const isFile = !/^\s*[[{]/.test(text) || existsSync(text);
  const tree = isFile ? await readYamlTree(text, problems) : parseYaml(text, '--trigger', problems);
  if (tree?.kind === 'scalar')
    problems.error(tree.at, 'This holds no trigger.', 'Give one, or a list under "triggers".');
  // A compound trigger has `triggers` too, but never alone.
  const isList = childNode(tree, 'triggers') && !childNode(tree, 'type') && !childNode(tree, 'require');
  for (const [key, node] of isList && tree?.kind === 'map' ? tree.entries : []) {
    if (key === 'triggers' || /^(definitions$|x-)/.test(key)) continue;
    problems.warn(
      node.at,
      `"${key}" is ignored beside a list of triggers.`,
      'Move it into one, or combine them with a "type".',
    );
  }
  return tree?.kind === 'scalar' ? [] : itemsOf(isList ? childNode(tree, 'triggers') : tree);
}

function overriddenSchedules(entry: Node, flags: Overrides, problems: Diagnostics): Node[] | undefined {
  const given = (['cron', 'interval', 'rrule'] as const).flatMap((kind) =>
    (flags[kind] ?? []).map((text) => fromJson({ [kind]: text }, atFlag(flagName(kind), 'schedules'))),
  );
  if (given.length === 0 && flags.timezone === undefined && flags.anchorDate === undefined) return undefined;
  let schedules = given.length > 0 ? given : scheduleNodes(entry);
  for (const [option, key, applies] of [
    ['timezone', 'timezone', () => true],
    ['anchorDate', 'anchor_date', (schedule: Node) => !isBlank(childNode(schedule, 'interval'))],
  ] as const) {
    const [value, at] = [flags[option], atFlag(flagName(option), key)];
    if (value === undefined) continue;
    if (!schedules.some(applies))
      problems.error(at, 'There is no schedule that it applies to.', 'Add one, or leave it out.');
    schedules = schedules.map((schedule) =>
      applies(schedule) ? withValue(schedule, [key], fromJson(value, at)) : schedule,
    );
  }
  return schedules;
}

/** Applies flags to an entry. Parameters and job variables are set one by one; anything else is replaced. */
export async function applyOverrides(original: MapNode, flags: Overrides, problems: Diagnostics): Promise<MapNode> {
  let entry = original;
  const set = (flag: string, path: string[], value: Json): void => {
    entry = withValue(entry, path, fromJson(value, atFlag(flag, path.at(-1)!)));
  };
  const setList = (key: string, items: Node[]): void => {
    entry = withValue(entry, [key], { kind: 'list', at: atFlag(items[0]?.at.file ?? '', key), items });
  };

  for (const [key, inner] of Object.entries({ work_pool: 'name', concurrency_limit: 'limit' })) {
    const short = childNode(entry, key);
    if (short?.kind === 'scalar') entry = withValue(entry, [key, inner], short);
  }
  for (const [option, path] of Object.entries(PLAIN_PATHS)) {
    const value = flags[option as keyof Overrides];
    if (value !== undefined) set(flagName(option), path, value);
  }
  for (const [flag, texts] of Object.entries({
    '--params': [flags.params ?? []].flat(),
    '--param': flags.param ?? [],
  })) {
    for (const [key, value] of assignments(flag, texts, problems)) set(flag, ['parameters', key], value);
  }
  for (const [key, value] of assignments('--job-variable', flags.jobVariable ?? [], problems)) {
    const path = key.startsWith('env.') ? ['env', key.slice('env.'.length)] : [key];
    const variables = childNode(childNode(entry, 'work_pool'), 'job_variables');
    if (variables) entry = withValue(entry, ['work_pool', 'job_variables'], withEnvMapping(variables, problems));
    set('--job-variable', ['work_pool', 'job_variables', ...path], value);
  }
  const schedules = overriddenSchedules(entry, flags, problems);
  if (schedules) {
    setList('schedule', []);
    setList('schedules', schedules);
  }
  if (flags.trigger)
    setList('triggers', (await Promise.all(flags.trigger.map((t) => readTriggerFlag(t, problems)))).flat());
  return entry;
}
