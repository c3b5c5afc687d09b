import { isPlainObject } from '../../core/collections/kinds.js';
import { UsageError } from '../../util/errors.js';
import { MAX_DEPTH } from '../../util/json.js';

const MAX_BYTES = 64 * 1024;

function isJson(value: unknown, depth: number): boolean {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return true;
  const inner = Array.isArray(value) ? Array.from(value) : isPlainObject(value) ? Object.values(value) : undefined;
  return inner !== undefined && depth < MAX_DEPTH && inner.every((item) => isJson(item, depth + 1));
}

/** Refuses a variable's or block's value that would not come back as it went in. It never quotes the value. */
export function checkStoredJson(value: unknown, owner: string): void {
  if (!isJson(value, 0)) {
    throw new UsageError(`${owner} must be plain JSON of at most ${MAX_DEPTH} levels. Write a date, say, as text.`);
  }
  if (Buffer.byteLength(JSON.stringify(value)) > MAX_BYTES) {
    throw new UsageError(
      `${owner} is larger than the limit of 64 KiB. Keep it in a file, and store the file's address.`,
    );
  }
}
