/* Turns the part of a value that flow code names into what a run records. */
import { types } from 'node:util';
import type { RecordedValue, Wanted } from '../src/core/runs/recorded.js';
import { encodeValue } from '../src/core/values/encode.js';

const isObject = (value: unknown): value is object => Object(value) === value;
const isLeaf = (value: object): boolean =>
  types.isDate(value) || types.isRegExp(value) || ArrayBuffer.isView(value) || value instanceof URL;

/** The first part of `value` that is not plain data, with what it is. */
function findNonData(value: unknown, path: string, seen = new Set<unknown>()): string | undefined {
  if (typeof value === 'function' || typeof value === 'symbol') return `\`${path}\` is a ${typeof value}`;
  if (!isObject(value) || isLeaf(value) || seen.has(value)) return undefined;
  if (value === process.env) return `\`${path}\` is the whole environment`;
  seen.add(value);
  const isCollection = Array.isArray(value) || types.isMap(value) || types.isSet(value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (!isCollection && prototype && Object.getPrototypeOf(prototype)) {
    return `\`${path}\` is an instance of ${value.constructor?.name || 'a class'}`;
  }
  for (const [key, part] of Object.entries(isCollection ? [...(value as Iterable<unknown>)] : value)) {
    const found = findNonData(part, isCollection ? `${path}[${key}]` : `${path}.${key}`, seen);
    if (found) return found;
  }
  return undefined;
}

/** The wanted parts of `value`, and nothing else of it. */
export function recordValue(value: unknown, wanted: Wanted, path: string): RecordedValue {
  const isUnread = wanted !== true && Object.keys(wanted).length === 0;
  if (isUnread && value) return { fields: {} };
  if (wanted !== true && isObject(value) && !Array.isArray(value)) {
    const fields = Object.entries(wanted).map(([key, inner]) => {
      const field: unknown = Reflect.get(value, key);
      return [key, field === undefined && !(key in value) ? null : recordValue(field, inner, `${path}.${key}`)];
    });
    return { fields: Object.fromEntries(fields) as Record<string, RecordedValue | null> };
  }
  const nonData = findNonData(value, path);
  if (!nonData) return { value: encodeValue(value) };
  const problem =
    `A flow uses \`${path}\`, which is worked out in Node, but ${nonData}, and only plain data can be recorded with a run. ` +
    'Have the flow name the properties that it needs, or use the value in a task.';
  return { problem, isObject: true };
}
