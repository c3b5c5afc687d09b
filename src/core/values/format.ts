/*
 * The value format, version 1. Plain JSON stands for itself. Anything else is an object whose `$tenuto` key names
 * its kind: `{ "$tenuto": "Date", "value": "2030-01-01T00:00:00.000Z" }`. Objects are numbered in the order in which
 * they are first met, and a later mention of one is `{ "$tenuto": "ref", "value": <number> }`.
 *
 * A `foreign` object is an instance of a class that was not registered, or a plain object that left fields behind. An
 * `absent` one is a part of a result that could not travel. `source` describes the classes of an object or an error, for
 * a side that does not know them.
 */
import { brandError, TenutoError } from '../../util/errors.js';

export const TAG = '$tenuto';

/** Set while a worker of 0.1.0 may read what is written. What that release could write is then written as it did. */
export const valueFormat = { isOfFirstRelease: false };

export const BYTE_VIEWS = [
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
  'DataView',
];

export const BUILT_IN_ERRORS = [
  'Error',
  'AggregateError',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
];

/** As in `result.rows[0]["a b"]`. */
export function formatPath(root: string, path: readonly (string | number)[]): string {
  const steps = path.slice(0, 20).map((key) => {
    return typeof key === 'string' && /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  });
  return root + steps.join('');
}

/** A value that cannot travel between a flow, its tasks and its caller. */
export class SerializationError extends TenutoError {}
brandError(SerializationError, 'SerializationError');
