import { transformCollection } from '../../core/collections/visit-collection.js';
import type { Json } from '../../util/json.js';
import type { Diagnostics } from '../problems.js';
import { fromJson, mapNode, type Node, type ScalarNode } from '../yaml/tree.js';
import { splitTemplate, type Placeholder, type Reference } from './placeholders.js';

export interface Missing {
  missing: string;
  fix: string;
  /** The value exists, and may not stand there. Each such place needs a fix of its own. */
  isAboutPlace?: boolean;
}

/** `later`: the value is not available yet. `foreign`: the braces are someone else's template. */
export type Found = { value: Json } | Missing | 'later' | 'foreign';

export type Lookup = (reference: Reference) => Found | Promise<Found>;

interface RenderOptions {
  lookup: Lookup;
  problems: Diagnostics;
  /** How a value's text goes into the result. By default, as it is. */
  insert?(text: string): string;
  /** Missing values are warnings, for a deployment that is not being deployed. */
  lenient?: boolean;
}

async function find({ source, reference }: Placeholder, node: ScalarNode, options: RenderOptions) {
  const found = await options.lookup(reference);
  if (typeof found === 'string' || 'value' in found) return found;
  const cause = found.isAboutPlace || reference.kind === 'output' ? undefined : found.missing;
  options.problems[options.lenient ? 'warn' : 'error'](node.at, `${source}: ${found.missing}`, found.fix, cause);
  return 'later';
}

async function renderScalar(node: ScalarNode, options: RenderOptions): Promise<Node> {
  const parts = typeof node.value === 'string' ? splitTemplate(node.value) : [];
  if (parts.every((part) => typeof part === 'string')) return node;
  const insert = options.insert ?? ((text: string) => text);
  let value = '';
  let pending = false;
  for (const part of parts) {
    const found = typeof part === 'string' ? 'foreign' : await find(part, node, options);
    if (typeof found === 'string') {
      value += typeof part === 'string' ? part : part.source;
      pending ||= found === 'later';
    } else if (parts.length === 1) {
      const whole = transformCollection(found.value, (leaf) => (typeof leaf === 'string' ? insert(leaf) : leaf));
      return fromJson(whole as Json, node.at);
    } else value += insert(typeof found.value === 'string' ? found.value : JSON.stringify(found.value));
  }
  return { kind: 'scalar', at: node.at, value, pending };
}

/**
 * Fills in the templates of a tree, in one pass: a value is never read as a template itself.
 * A template that is one whole placeholder keeps the type of its value.
 */
export async function render(node: Node, options: RenderOptions): Promise<Node> {
  if (node.kind === 'scalar') return renderScalar(node, options);
  if (node.kind === 'map') return renderEntries(node, (entry) => render(entry, options));
  const items: Node[] = [];
  for (const item of node.items) items.push(await render(item, options));
  return { ...node, items };
}

/** Renders each entry of a mapping in its own way. */
export async function renderEntries(node: Node, each: (entry: Node, key: string) => Promise<Node>): Promise<Node> {
  if (node.kind !== 'map') return each(node, '');
  const rendered = mapNode(node.at);
  for (const [key, entry] of node.entries) rendered.entries.set(key, await each(entry, key));
  return rendered;
}
