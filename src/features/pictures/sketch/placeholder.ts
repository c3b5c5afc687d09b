/*
 * A stand-in is what a task gives while its flow is drawn, if it has no `vizReturnValue`. It tolerates most of what a
 * flow does to a value, and whatever is made from it still records which call it came from.
 */
const sources = new WeakMap<object, string>();
const TOKEN = /‹([^‹›]+)›/g;

const WITH_CALLBACK = new Set<PropertyKey>(['map', 'flatMap', 'forEach']);

/** `source` is the id of the call that gave it. */
export function placeholderFor(source: string): unknown {
  const token = `‹${source}›`;
  const standIn: object = new Proxy(() => undefined, {
    apply: () => standIn,
    set: () => true,
    get(_target, key) {
      // Not a promise; as a list, it has one item.
      if (key === 'then') return undefined;
      if (key === 'length') return 1;
      if (key === Symbol.iterator) return () => [standIn].values();
      if (key === Symbol.toPrimitive) return (hint: string) => (hint === 'number' ? 1 : token);
      if (key === 'toJSON') return () => token;
      if (WITH_CALLBACK.has(key)) return (each: (item: unknown) => unknown) => [standIn][key as 'flatMap'](each);
      return typeof key === 'symbol' ? undefined : standIn;
    },
  });
  sources.set(standIn, source);
  return standIn;
}

/** The calls that a stand-in came from, or that were written into a string. */
export function sourcesOfLeaf(leaf: unknown): string[] {
  if (typeof leaf === 'string') return Array.from(leaf.matchAll(TOKEN), ([, source]) => source!);
  return typeof leaf === 'function' && sources.has(leaf) ? [sources.get(leaf)!] : [];
}
