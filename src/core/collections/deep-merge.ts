import { rejectUnknownKeys } from '../../util/suggest.js';
import { requirePlainObject } from './checks.js';
import { isPlainObject, type PlainObject, setOwn } from './kinds.js';
import { checkDepth } from './nesting.js';
import { transformCollection } from './visit-collection.js';

type MergedValue<A, B> = B extends undefined
  ? A
  : B extends PlainObject
    ? A extends PlainObject
      ? MergedPair<A, B>
      : B
    : B;

type MergedPair<A, B> = {
  [Key in keyof A | keyof B]: Key extends keyof B
    ? Key extends keyof A
      ? MergedValue<A[Key], B[Key]>
      : B[Key]
    : A[Key & keyof A];
};

type Merged<Sources extends readonly unknown[]> = Sources extends readonly [infer Only]
  ? Only
  : Sources extends readonly [...infer Earlier, infer Last]
    ? MergedPair<Merged<Earlier>, Last>
    : PlainObject;

function mergeAll(roots: readonly unknown[], skipNull: boolean): PlainObject {
  for (const root of roots) requirePlainObject(root, 'deepMerge');
  const ids = new Map<PlainObject, number>();
  const idOf = (object: PlainObject): number => ids.get(object) ?? ids.set(object, ids.size).size - 1;
  // The same objects merge to the same result, which is what ends a cycle.
  const results = new Map<string, PlainObject>();

  function merge(sources: readonly PlainObject[], depth: number): PlainObject {
    const identity = sources.map(idOf).join();
    const known = results.get(identity);
    if (known) return known;
    checkDepth(depth);
    const result: PlainObject = {};
    results.set(identity, result);
    for (const key of new Set(sources.flatMap((source) => Object.keys(source)))) {
      const given = sources.filter((source) => Object.hasOwn(source, key)).map((source) => source[key]);
      const values = given.filter((value) => value !== undefined && !(skipNull && value === null));
      const objects = values.slice(values.findLastIndex((value) => !isPlainObject(value)) + 1) as PlainObject[];
      const last = values.length > 0 ? values.at(-1) : given.find((value) => value === null);
      setOwn(result, key, objects.length > 0 ? merge(objects, depth + 1) : transformCollection(last, (leaf) => leaf));
    }
    return result;
  }

  return merge(roots as PlainObject[], 0);
}

/**
 * A deep copy of the objects, merged from left to right. Objects merge; any other value, an array too, replaces what
 * came before. `undefined` replaces nothing, and with `skipNull` neither does `null`.
 *
 * @example
 * ```ts
 * import { deepMerge } from 'tenuto/collections';
 *
 * deepMerge({ db: { host: 'a' } }, { db: { port: 1 } }); // { db: { host: 'a', port: 1 } }
 * ```
 */
export function deepMerge(
  sources: readonly object[],
  options?: {
    /** Whether `null` leaves an earlier value as it is. Default false. */
    skipNull?: boolean;
  },
): PlainObject;
export function deepMerge<Sources extends readonly object[]>(...sources: Sources): Merged<Sources>;
export function deepMerge(...args: unknown[]): unknown {
  if (!Array.isArray(args[0])) return mergeAll(args, false);
  const options = (args[1] ?? {}) as { skipNull?: boolean };
  rejectUnknownKeys(options, ['skipNull'], 'deepMerge([...], options)');
  return mergeAll(args[0], options.skipNull ?? false);
}
