import type { JsonObject } from '../../util/json.js';
import { normalizeTriggers } from '../../features/automations/triggers/read-trigger.js';
import { yamlFlag } from '../yaml/node-readers.js';
import { Diagnostics } from '../problems.js';
import {
  childNode,
  hasPending,
  isBlank,
  isEmpty,
  itemsOf,
  mapNode,
  toJson,
  type ListNode,
  type Node,
} from '../yaml/tree.js';
import { withEnvMapping } from './job-variables.js';
import { camelCase, renameKeys, snakeCase } from './key-case.js';
import { reportSettings } from './report-settings.js';

/** Renames the keys of a trigger and of the triggers and settings inside it. Labels and parameters keep theirs. */
function respell(trigger: JsonObject, rename: (key: string) => string): JsonObject {
  const result = renameKeys<JsonObject>(trigger, rename);
  if (trigger.metric) result.metric = renameKeys<JsonObject>(trigger.metric as JsonObject, rename);
  if (trigger.collect) result.collect = renameKeys<JsonObject>(trigger.collect as JsonObject, rename);
  if (trigger.triggers) result.triggers = (trigger.triggers as JsonObject[]).map((inner) => respell(inner, rename));
  return result;
}

export const triggerInCode = (trigger: JsonObject): JsonObject => respell(trigger, camelCase);

const TYPED_KEYS = /^(enabled|threshold|require|metric|triggers?|collect|max_events|actions|rate_limit|limit)$/;

/** An environment variable is always text, also where it stands for a number or a flag. */
export function withTypedValues(node: Node): Node {
  if (node.kind === 'list') return { ...node, items: node.items.map(withTypedValues) };
  if (node.kind === 'map') {
    const entries = [...node.entries].map(([key, entry]) => {
      return [key, TYPED_KEYS.test(key) ? withTypedValues(entry) : entry] as const;
    });
    return mapNode(node.at, entries);
  }
  if (node.at.key === 'enabled') return { ...node, value: yamlFlag(node, new Diagnostics()) ?? node.value };
  return /^\d+(\.\d+)?$/.test(String(node.value)) ? { ...node, value: Number(node.value) } : node;
}

export function withReadVariables(trigger: Node, problems: Diagnostics): Node {
  const variables = childNode(trigger, 'job_variables');
  if (trigger.kind !== 'map' || !variables) return trigger;
  return mapNode(trigger.at, [...trigger.entries, ['job_variables', withEnvMapping(variables, problems)]]);
}

/** The triggers with their defaults filled in, under the YAML's key names. */
export function readTriggers(node: Node | undefined, problems: Diagnostics): JsonObject[] {
  for (const { at } of itemsOf(node).filter((item) => isBlank(item) && !isEmpty(item))) {
    problems.warn(
      at,
      'This trigger is ignored: none of its keys has a value.',
      'Write one such as "expect: [order.paid]".',
    );
  }
  const items = itemsOf(node)
    .filter((item) => !isBlank(item))
    .map((item) => withReadVariables(item, problems));
  if (!node || items.length === 0) return [];
  const list: ListNode = { kind: 'list', at: node.at, items: items.map(withTypedValues) };
  const written = toJson(list) as JsonObject[];
  try {
    return normalizeTriggers(written, 'snake_case').map((trigger) => respell(trigger, snakeCase));
  } catch (error) {
    reportSettings(error, list, problems);
    return hasPending(list) ? written : [];
  }
}
