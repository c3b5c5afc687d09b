import { collectionKind, type PlainObject } from './kinds.js';
import { checkDepth } from './nesting.js';

function repr(value: unknown, ancestors: readonly unknown[]): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return `[Function ${value.name}]`;
  const kind = collectionKind(value);
  if (!kind)
    return (value as Partial<Date> | undefined)?.toISOString ? String((value as Date).toJSON()) : String(value);
  if (ancestors.includes(value)) return '[Circular]';
  checkDepth(ancestors.length);
  const inside = [...ancestors, value];
  if (kind === 'object') {
    const fields = Object.entries(value as PlainObject).map(([key, item]) => `${repr(key, [])}: ${repr(item, inside)}`);
    return `{${fields.join(', ')}}`;
  }
  const list = `[${Array.from(value as Iterable<unknown>, (item) => repr(item, inside)).join(', ')}]`;
  return kind === 'array' ? list : `${kind === 'map' ? 'Map' : 'Set'}(${list})`;
}

/**
 * The items as a programmer would write them, for messages.
 *
 * @example
 * ```ts
 * import { listRepr } from 'tenuto/collections';
 *
 * listRepr(['a', 1], ', '); // '"a", 1'
 * ```
 */
export function listRepr(items: Iterable<unknown>, separator = ' '): string {
  return Array.from(items, (item) => repr(item, [])).join(separator);
}
