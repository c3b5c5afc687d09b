type Class<Instance = unknown> = abstract new (...args: never[]) => Instance;

type InstanceOf<C> = C extends StringConstructor
  ? string
  : C extends NumberConstructor
    ? number
    : C extends BooleanConstructor
      ? boolean
      : C extends Class<infer Instance>
        ? Instance
        : never;

/** A Map from each class asked for to its instances. */
interface InstancesByClass<C> extends ReadonlyMap<C, unknown[]> {
  /** The items of that class, in order; empty if there are none. */
  get<Wanted extends C>(type: Wanted): InstanceOf<Wanted>[];
}

const isInstance = (item: unknown, type: Class): boolean => item != null && Object(item) instanceof type;

/**
 * The items that are instances of a class, or of each of several. A string counts as a `String`, and so on.
 *
 * @example
 * ```ts
 * import { extractInstances } from 'tenuto/collections';
 *
 * extractInstances([1, 'a', 2], Number); // [1, 2]
 * ```
 */
export function extractInstances<T>(items: Iterable<T>): T[];
export function extractInstances<C extends Class>(items: Iterable<unknown>, type: C): InstanceOf<C>[];
export function extractInstances<C extends Class>(items: Iterable<unknown>, types: readonly C[]): InstancesByClass<C>;
export function extractInstances(items: Iterable<unknown>, types?: Class | readonly Class[]): unknown {
  const all = [...items];
  if (types === undefined) return all;
  if (typeof types === 'function') return all.filter((item) => isInstance(item, types));
  return new Map(types.map((type) => [type, all.filter((item) => isInstance(item, type))]));
}
