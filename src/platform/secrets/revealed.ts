import { transformCollection } from '../../core/collections/visit-collection.js';
import { hiddenFieldsOf } from '../../core/values/error-fields.js';
import type { Json, JsonObject } from '../../util/json.js';
import { redact, SHORTEST_SECRET } from './redact.js';
import { processWide } from '../../util/process-wide.js';

/** Fields of credentials that say where and as whom. They turn up in image names and addresses, and are not masked. */
const PUBLIC_FIELDS = ['username', 'registry_url', 'region_name', 'endpoint_url', 'profile_name'];

/** A block's fields, with null in place of all that is no secret. `publicFields` are the block's own choice. */
export function secretFields(fields: JsonObject, publicFields: readonly string[] = []): JsonObject {
  function inner(value: Json): Json {
    if (Array.isArray(value)) return value.map(inner);
    return typeof value === 'object' && value !== null ? secretFields(value) : value;
  }
  const isPublic = (name: string): boolean => PUBLIC_FIELDS.includes(name) || publicFields.includes(name);
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [name, isPublic(name) ? null : inner(value)]),
  );
}

/** Each text in a block's `secretFields` or a part of them, with its path below `path`. */
export function secretsIn(value: Json, path: string): [secret: string, path: string][] {
  if (typeof value !== 'object') {
    return typeof value !== 'boolean' && String(value).length >= SHORTEST_SECRET ? [[String(value), path]] : [];
  }
  return Object.entries(value ?? {}).flatMap(([key, inner]) => secretsIn(inner, `${path}.${key}`));
}

/** The secrets that this process has decrypted. They are masked in its log and in the errors of its tasks. */
export const revealed = processWide('revealedSecrets', () => new Set<string>());

/** Masks each string in a line of JSON, so that it stays JSON. */
export function maskLogLine(line: string): string {
  if (revealed.size === 0) return line;
  const mask = (_: string, value: unknown): unknown => (typeof value === 'string' ? redact(value, revealed) : value);
  return `${JSON.stringify(JSON.parse(line, mask))}\n`;
}

/** Masks an error in place, with its causes and fields, so that it keeps its class. */
export function maskError(error: unknown, seen = new Set<unknown>()): unknown {
  if (revealed.size === 0) return error;
  function mask(leaf: unknown): unknown {
    if (typeof leaf === 'string') return redact(leaf, revealed);
    if (!(leaf instanceof Error) || seen.has(leaf)) return leaf;
    seen.add(leaf);
    for (const key of Object.getOwnPropertyNames(leaf)) Reflect.set(leaf, key, maskError(Reflect.get(leaf, key), seen));
    // What its getters give travels too.
    for (const [key, field] of hiddenFieldsOf(leaf)) {
      const value = maskError(field, seen);
      if (value !== field) Reflect.defineProperty(leaf, key, { value, writable: true, configurable: true });
    }
    return leaf;
  }
  return transformCollection(error, mask, { reuseUnchanged: true });
}
