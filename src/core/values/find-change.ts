import type { Json, JsonObject } from '../../util/json.js';
import { isBase64Of } from './base64.js';
import { encodeValue } from './encode.js';
import { BYTE_VIEWS, TAG } from './format.js';

/** The kinds that are encoded as one text. */
const TEXT_KINDS = [...BYTE_VIEWS, 'ArrayBuffer', 'Buffer', 'Date', 'URL', 'URLSearchParams', 'bigint', 'number'];

type Path = (string | number)[];
type Fields = Record<string, unknown>;

function inItems(items: Iterable<unknown>, size: number, list: Json[]): Path | undefined {
  if (size !== list.length) return [];
  let index = 0;
  for (const item of items) {
    const path = findChange(item, list[index]!);
    if (path) return [index, ...path];
    index++;
  }
  return undefined;
}

function inFields(value: Fields, fields: JsonObject): Path | undefined {
  for (const name in fields) {
    const path = Object.hasOwn(value, name) ? findChange(value[name], fields[name]!) : [];
    if (path) return [name, ...path];
  }
  const added = Object.keys(value).find((name) => !Object.hasOwn(fields, name) && name !== 'constructor');
  return added === undefined ? undefined : [added];
}

/**
 * Where a decoded value no longer is what `json` says. Errors and classes with a
 * `decode` are not compared.
 */
export function findChange(value: unknown, json: Json): Path | undefined {
  if (typeof json !== 'object' || json === null) return value === json ? undefined : [];
  if (Array.isArray(json)) return Array.isArray(value) ? inItems(value, value.length, json) : [];
  const kind = json[TAG];
  if (kind === 'undefined') return value === undefined ? undefined : [];
  if (ArrayBuffer.isView(value) && (kind === 'Buffer' || BYTE_VIEWS.includes(kind as string))) {
    const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    return isBase64Of(bytes, json.value as string) ? undefined : [];
  }
  if (TEXT_KINDS.includes(kind as string)) {
    return (encodeValue(value, { lenient: true }) as JsonObject | null)?.value === json.value ? undefined : [];
  }
  if (kind === 'Array') return findChange(value, json.items!);
  if (kind === 'Map' || kind === 'Set') {
    const isSame = value instanceof Map || value instanceof Set;
    return isSame && !inItems(value, value.size, json.value as Json[]) ? undefined : [];
  }
  if (kind !== undefined && kind !== 'Object' && kind !== 'instance') return undefined;
  if (typeof value !== 'object' || value === null) return [];
  return inFields(value as Fields, kind === undefined ? json : (json.value as JsonObject));
}
