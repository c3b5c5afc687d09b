import type { Json, JsonObject } from '../../util/json.js';
import { TAG } from './format.js';

/** A comparison ends after this many values, so that a large one costs no more than a small one. */
const MAX_VALUES = 10_000;

type Path = (string | number)[];
type Fields = Record<string, unknown>;

/** Where a decoded value no longer is what `encoded` says. Bytes, errors and classes with a `decode` are not compared. */
export function findChange(decoded: unknown, encoded: Json): Path | undefined {
  let budget = MAX_VALUES;

  function inItems(items: Iterable<unknown>, size: number, list: Json[]): Path | undefined {
    if (size !== list.length) return [];
    let index = 0;
    for (const item of items) {
      if (budget <= 0) break;
      const path = compare(item, list[index]!);
      if (path) return [index, ...path];
      index++;
    }
    return undefined;
  }

  function inFields(value: Fields, fields: JsonObject): Path | undefined {
    for (const name in fields) {
      if (budget <= 0) return undefined;
      const path = Object.hasOwn(value, name) ? compare(value[name], fields[name]!) : [];
      if (path) return [name, ...path];
    }
    const added = Object.keys(value).find((name) => !Object.hasOwn(fields, name) && name !== 'constructor');
    return added === undefined ? undefined : [added];
  }

  function compare(value: unknown, json: Json): Path | undefined {
    budget--;
    if (typeof json !== 'object' || json === null) return value === json ? undefined : [];
    if (Array.isArray(json)) return Array.isArray(value) ? inItems(value, value.length, json) : [];
    const kind = json[TAG];
    if (kind === 'undefined') return value === undefined ? undefined : [];
    if (kind === 'Date') return value instanceof Date && value.toJSON() === json.value ? undefined : [];
    if (kind === 'Map' || kind === 'Set') {
      const isSame = value instanceof Map || value instanceof Set;
      return isSame && !inItems(value, value.size, json.value as Json[]) ? undefined : [];
    }
    if (kind !== undefined && kind !== 'Object' && kind !== 'instance') return undefined;
    if (typeof value !== 'object' || value === null) return [];
    return inFields(value as Fields, kind === undefined ? json : (json.value as JsonObject));
  }

  return compare(decoded, encoded);
}
