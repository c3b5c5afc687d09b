import type { Json } from '../../util/json.js';
import { isError } from '../states/state.js';
import { toBase64 } from './base64.js';
import { absentParts, arrivals, describedFields, itemsOf } from './stand-ins.js';

/** A value as ordinary JSON, for people and other programs. Unlike `encodeValue`, it cannot be read back. */
export function readableJson(value: unknown, around: readonly unknown[] = []): Json {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (absentParts.has(value as object)) return `[${absentParts.get(value as object)!.what}]`;
  if (typeof value !== 'object' || value === null) return (value ?? null) as Json;
  if (around.includes(value)) return '[Circular]';
  const path = [...around, value];
  const inner = (item: unknown): Json => readableJson(item, path);
  const fields = (entries: [string, unknown][]): Json =>
    Object.fromEntries(entries.filter(([, item]) => item !== undefined).map(([key, item]) => [key, inner(item)]));

  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return toBase64(new Uint8Array(value));
  if (value instanceof RegExp) return String(value);
  if (arrivals.has(value) && !isError(value)) {
    const items = itemsOf(value, arrivals.get(value)!.source.base);
    return items ? inner(items) : fields(describedFields(value));
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return inner(value.toJSON());
  if (isError(value))
    return fields(Object.entries({ ...value, name: value.name, message: value.message, cause: value.cause }));
  if (value instanceof Map && [...value.keys()].every((key) => typeof key === 'string')) return fields([...value]);
  return Symbol.iterator in value ? Array.from(value as Iterable<unknown>, inner) : fields(Object.entries(value));
}
