import { getPath } from '../../core/collections/paths.js';
import type { Json } from '../../util/json.js';
import { mapNode, type Node } from '../yaml/tree.js';

/** Where the schema wants text, an unquoted `NO` or `1.10`, and anything after `--param KEY=`, is that text. */
export function withTextAsTyped(node: Node, schema: Json | undefined): Node {
  const inner = (...path: string[]): Json | undefined => getPath<Json>(schema, path);
  if (node.kind === 'list') return { ...node, items: node.items.map((item) => withTextAsTyped(item, inner('items'))) };
  if (node.kind === 'map') {
    const fields = [...node.entries].map(([key, entry]) => {
      return [key, withTextAsTyped(entry, inner('properties', key) ?? inner('additionalProperties'))] as const;
    });
    return mapNode(node.at, fields);
  }
  const { value, source = String(value), at } = node;
  if (inner('type') !== 'string' || value === null || typeof value === 'string') return node;
  return source !== String(value) || at.file === '--param' ? { ...node, value: source } : node;
}
