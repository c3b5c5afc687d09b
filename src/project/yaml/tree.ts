import type { Json, JsonObject } from '../../util/json.js';
import type { FilePosition } from '../problems.js';

export type Scalar = null | boolean | number | string;

/** `key` is what a message calls the value: the key it stands under, or that of its list. */
export interface NodePosition extends FilePosition {
  key: string;
}

export interface ScalarNode {
  kind: 'scalar';
  at: NodePosition;
  value: Scalar;
  /** As it was typed, for fields that are text: `version: 1.10` is not 1.1. */
  source?: string;
  /** It holds a template whose value is not known yet, so it cannot be validated yet. */
  pending?: boolean;
}

export interface ListNode {
  kind: 'list';
  at: NodePosition;
  items: Node[];
}

export interface MapNode {
  kind: 'map';
  at: NodePosition;
  entries: Map<string, Node>;
}

/** JSON that knows its lines, with aliases and merge keys already written out. */
export type Node = ScalarNode | ListNode | MapNode;

export function toJson(node: MapNode): JsonObject;
export function toJson(node: Node): Json;
export function toJson(node: Node): Json {
  if (node.kind === 'scalar') return node.value;
  if (node.kind === 'list') return node.items.map((item) => toJson(item));
  return Object.fromEntries([...node.entries].map(([key, value]) => [key, toJson(value)]));
}

export function fromJson(value: Json, at: NodePosition): Node {
  if (typeof value !== 'object' || value === null) return { kind: 'scalar', at, value };
  if (Array.isArray(value)) return { kind: 'list', at, items: value.map((item) => fromJson(item, at)) };
  const entries = Object.entries(value).map(([key, entry]) => [key, fromJson(entry, { ...at, key })] as const);
  return mapNode(at, entries);
}

export function mapNode(at: NodePosition, entries: Iterable<readonly [string, Node]> = []): MapNode {
  return { kind: 'map', at, entries: new Map(entries) };
}

export function childNode(node: Node | undefined, key: string | number): Node | undefined {
  if (node?.kind === 'map') return node.entries.get(String(key));
  return node?.kind === 'list' ? node.items[Number(key)] : undefined;
}

/** The deepest node on `path` that exists. */
export function nearest(node: Node, [step, ...rest]: readonly (string | number)[]): Node {
  const next = step === undefined ? undefined : childNode(node, step);
  return next ? nearest(next, rest) : node;
}

export function scalarsOf(node: Node): ScalarNode[] {
  if (node.kind === 'scalar') return [node];
  return (node.kind === 'list' ? node.items : [...node.entries.values()]).flatMap(scalarsOf);
}

export const isUnset = (node: Node): boolean => node.kind === 'scalar' && (node.value === null || node.value === '');

/** Nothing is filled in, at any depth, as in a scaffold. */
export const isBlank = (node: Node | undefined): boolean => !node || scalarsOf(node).every(isUnset);

/** Nothing is written in it, not even a key. */
export const isEmpty = (node: Node): boolean =>
  node.kind === 'scalar' ? isUnset(node) : node.kind === 'list' ? node.items.every(isEmpty) : node.entries.size === 0;

export const hasPending = (node: Node): boolean => scalarsOf(node).some((scalar) => scalar.pending);

/** The entries of a list. People write a lone entry without its dash, and an alias of a list as one entry. */
export function itemsOf(node: Node | undefined): Node[] {
  if (!node || isUnset(node)) return [];
  return node.kind === 'list' ? node.items.flatMap(itemsOf) : [node];
}
