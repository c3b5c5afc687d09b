import type { Diagnostics } from '../problems.js';
import { childNode, isUnset, itemsOf, mapNode, type Node } from '../yaml/tree.js';

type Entry = readonly [name: string, value: Node];

/** One item of a list, as Kubernetes (`name` and `value`) or Docker (`NAME=value`) writes it, or as `NAME: value`. */
function entriesOfItem(item: Node, problems: Diagnostics): Entry[] {
  const text = (value: string): Node => ({ kind: 'scalar', at: item.at, value });
  if (item.kind === 'scalar') {
    const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(String(item.value)) ?? [];
    if (name !== undefined) return [[name, { ...item, value, source: value }]];
    if (item.pending) return [];
  }
  const name = childNode(item, 'name');
  if (item.kind === 'map' && !name && !item.entries.has('value') && !item.entries.has('valueFrom'))
    return [...item.entries];
  if (item.kind !== 'map' || name?.kind !== 'scalar' || isUnset(name)) {
    const fix = 'Write NAME=value, or a "name" and a "value".';
    return problems.error(item.at, 'This item of "env" is not a name with a value.', fix) ?? [];
  }
  const variable = name.source ?? String(name.value);
  for (const [key, { at }] of item.entries) {
    if (key === 'valueFrom') {
      const fix = `Set ${variable} where the worker runs and remove this item, or give it the value '{{ prefect.blocks.secret.NAME }}'.`;
      problems.error(at, '"valueFrom" needs Kubernetes, and Tenuto starts no pods.', fix);
    } else if (key !== 'name' && key !== 'value') {
      problems.error(at, `"${key}" is no key of an item of "env".`, 'Give each item a "name" and a "value".');
    }
  }
  const value = childNode(item, 'value');
  return item.entries.has('valueFrom') ? [] : [[variable, value && !isUnset(value) ? value : text('')]];
}

/** An environment variable becomes text, so `1.10` must not become 1.1 on the way. */
function withItsDigits(node: Node): Node {
  const isRespelled = node.kind === 'scalar' && typeof node.value === 'number' && node.source !== String(node.value);
  return isRespelled ? { ...node, value: node.source ?? node.value } : node;
}

/** Job variables whose `env` is a mapping, however it was written. */
export function withEnvMapping(variables: Node, problems: Diagnostics): Node {
  const env = childNode(variables, 'env');
  if (variables.kind !== 'map' || !env || env.kind === 'scalar') return variables;
  const entries = env.kind === 'map' ? [...env.entries] : itemsOf(env).flatMap((item) => entriesOfItem(item, problems));
  const mapping = mapNode(
    env.at,
    entries.map(([name, value]) => [name, withItsDigits(value)]),
  );
  return mapNode(variables.at, [...variables.entries, ['env', mapping]]);
}
