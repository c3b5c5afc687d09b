import { collectionKind, isPlainObject } from '../../core/collections/kinds.js';
import { messageOf, TenutoError, UsageError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';

function refuseLoss(key: string, value: unknown): unknown {
  const kind = collectionKind(value) ?? typeof value;
  const isLost = typeof value === 'number' ? !Number.isFinite(value) : /^(map|set|bigint|function|symbol)$/.test(kind);
  if (!isLost) return value;
  const what = typeof value === 'number' ? value : `a ${kind}`;
  throw new UsageError(
    `"${key}" is ${what}, which JSON cannot hold. Turn it into text, a number, a list or an object.`,
  );
}

/** A copy as JSON, refusing what `JSON.stringify` would silently drop or change. */
export function toJsonObject(value: unknown): JsonObject {
  let copy: unknown;
  try {
    copy =
      typeof value === 'object' &&
      !collectionKind(value)?.match(/map|set/) &&
      JSON.parse(JSON.stringify(value, refuseLoss));
  } catch (error) {
    if (error instanceof TenutoError) throw error;
    throw new UsageError(`It cannot be written as JSON: ${messageOf(error).split('\n')[0]}.`);
  }
  if (!isPlainObject(copy)) throw new UsageError('It must be an object of names and values.');
  return copy as JsonObject;
}
