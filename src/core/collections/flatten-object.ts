import { UsageError } from '../../util/errors.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import { requireCount, requirePlainObject, requireSeparator } from './checks.js';
import { getOwn, isPlainObject, type PlainObject, setOwn } from './kinds.js';
import { Ancestors, checkDepth } from './nesting.js';

/** A nested value, with the keys that lead to it. */
export type PathEntry<Value = unknown> = [path: string[], value: Value];

function pathEntries(source: PlainObject, maxDepth: number): PathEntry[] {
  const entries: PathEntry[] = [];
  const ancestors = new Ancestors('flattenObject');
  function open(object: PlainObject, prefix: string[]): void {
    ancestors.enter(object);
    for (const [key, value] of Object.entries(object)) {
      const path = [...prefix, key];
      // An empty object is kept as a value, since it would vanish otherwise.
      if (path.length < maxDepth && isPlainObject(value) && Object.keys(value).length > 0) open(value, path);
      else entries.push([path, value]);
    }
    ancestors.leave(object);
  }
  open(source, []);
  return entries;
}

/**
 * One level whose keys are the joined paths; or, with `paths`, `[path, value]` pairs, which suit any key. The separator
 * is `.` by default. Throws a `UsageError` if two values get the same key.
 *
 * @example
 * ```ts
 * import { flattenObject } from 'tenuto/collections';
 *
 * flattenObject({ a: { b: 1 } }); // { 'a.b': 1 }
 * ```
 */
export function flattenObject(
  source: object,
  options: {
    /** Gives `[path, value]` pairs in place of an object. */
    paths: true;
    /** The most keys in a path. Objects below that stay whole. Default: no limit. */
    maxDepth?: number;
  },
): PathEntry[];
export function flattenObject(
  source: object,
  options?: {
    /** What joins the keys of a path. Default: `.`. */
    separator?: string;
    /** The most keys in a path. Objects below that stay whole. Default: no limit. */
    maxDepth?: number;
  },
): PlainObject;
export function flattenObject(
  source: object,
  options: { paths?: boolean; separator?: string; maxDepth?: number } = {},
): PathEntry[] | PlainObject {
  rejectUnknownKeys(options, ['paths', 'separator', 'maxDepth'], 'flattenObject');
  const { paths, separator = '.', maxDepth = Infinity } = options;
  requirePlainObject(source, 'flattenObject');
  requireCount(maxDepth, 'maxDepth');
  requireSeparator(separator);
  const entries = pathEntries(source, maxDepth);
  if (paths) return entries;
  const flat: PlainObject = {};
  for (const [path, value] of entries) {
    const key = path.join(separator);
    if (Object.hasOwn(flat, key)) {
      throw new UsageError(`Two values flatten to the key "${key}". Choose another separator, or { paths: true }.`);
    }
    setOwn(flat, key, value);
  }
  return flat;
}

/**
 * The reverse of `flattenObject`, from either of its forms. Throws a `UsageError` if a key has both a value and keys
 * below it.
 *
 * @example
 * ```ts
 * import { unflattenObject } from 'tenuto/collections';
 *
 * unflattenObject({ 'a.b': 1 }); // { a: { b: 1 } }
 * ```
 */
export function unflattenObject(
  flat: Iterable<readonly [readonly string[], unknown]> | Readonly<PlainObject>,
  options: {
    /** Where each key is split into a path. Default: `.`. */
    separator?: string;
  } = {},
): PlainObject {
  rejectUnknownKeys(options, ['separator'], 'unflattenObject');
  const { separator = '.' } = options;
  requireSeparator(separator);
  const entries = isPlainObject(flat)
    ? Object.entries(flat).map(([key, value]): PathEntry => [key.split(separator), value])
    : (flat as Iterable<PathEntry>);
  const root: PlainObject = {};
  // Only objects made here are written to, never one of the caller's values.
  const made = new Set<unknown>();
  for (const [path, value] of entries) {
    if (path.length === 0) throw new UsageError('unflattenObject needs a path of at least one key for each value.');
    checkDepth(path.length - 1);
    let node = root;
    for (const [at, key] of path.entries()) {
      const isLast = at === path.length - 1;
      if (!Object.hasOwn(node, key)) {
        setOwn(node, key, isLast ? value : {});
        if (!isLast) made.add(getOwn(node, key));
      } else if (isLast || !made.has(getOwn(node, key))) {
        const place = path.slice(0, at + 1).join(separator);
        throw new UsageError(`"${place}" is given a value, and also another value or keys below it. Remove one.`);
      }
      node = getOwn(node, key) as PlainObject;
    }
  }
  return root;
}
