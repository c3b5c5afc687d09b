import { visitCollection } from './visit-collection.js';

/** How much of one result is remembered, part by part. The result as a whole always is. */
const MAX_PARTS = 10_000;
const MAX_DEPTH = 32;
/** A worker holds this many strings and numbers for a run, and forgets the older half when there are more. */
const MAX_PRIMITIVES = 200_000;
/** A value that more runs than this have returned, such as "ok", does not say where it came from. */
const MAX_CANDIDATES = 20;

type Primitive = string | number | bigint;

interface Candidates<Source> {
  sources: Source[];
  /** Whether a call has been given the value since a run last returned it. */
  used: boolean;
}

const isObject = (value: unknown): value is object =>
  (typeof value === 'object' && value !== null) || typeof value === 'function';

const isTraceable = (value: unknown): value is Primitive =>
  typeof value === 'string' ? value !== '' : typeof value === 'number' || typeof value === 'bigint';

/**
 * Tracks which runs a value came from, once `await` has taken it out of its future.
 *
 * An object is known by its identity. A string or number has none, so it is known by its value: it came from the runs
 * that have returned an equal one since it was last used. That is exact for a loop or a chain that passes equal values
 * on, and otherwise names every candidate.
 */
export class ValueOrigins<Source> {
  private readonly objects = new WeakMap<object, readonly Source[]>();
  private readonly lists = new WeakMap<object, { items: unknown[]; sources: readonly (Source | undefined)[] }>();
  private primitives = new Map<Primitive, Candidates<Source>>();
  private olderPrimitives = new Map<Primitive, Candidates<Source>>();

  /** `isComplete` lifts the caps on parts and primitives, for when to miss an origin would be a fault. */
  constructor(private readonly options: { isComplete?: boolean } = {}) {}

  /** False for a value that cannot be recognized later. Numbers inside a result are left out: too many are equal by chance. */
  remember(result: unknown, source: Source): boolean {
    if (isTraceable(result)) this.rememberPrimitive(result, source);
    if (!isObject(result)) return isTraceable(result);
    const sources = [source];
    let parts = 0;
    const rememberPart = (part: unknown): boolean => {
      if (!this.options.isComplete && parts++ >= MAX_PARTS) return false;
      if (isObject(part)) this.objects.set(part, sources);
      else if (typeof part === 'string' && part !== '') this.rememberPrimitive(part, source);
      return true;
    };
    visitCollection(result, rememberPart, { enter: rememberPart, maxDepth: MAX_DEPTH });
    return true;
  }

  /** Whether this very object is a result, or part of one. */
  knows(value: unknown): boolean {
    return isObject(value) && this.objects.has(value);
  }

  /** For the values of a map, where each item has a source of its own. */
  rememberList(list: unknown[], sources: readonly (Source | undefined)[]): void {
    this.lists.set(list, { items: [...list], sources });
    this.objects.set(
      list,
      sources.filter((source) => source !== undefined),
    );
  }

  /** The sources of everything in `value`. `open` gives what a wrapper holds, or `undefined` for any other object. */
  sourcesOf(value: unknown, open?: (wrapper: object) => unknown): Source[] {
    const found = new Set<Source>();
    const counts = new Map<Primitive, number>();
    const note = (part: unknown, _key: unknown, context: { isInResult: boolean }): void => {
      if (isTraceable(part) && !context.isInResult) counts.set(part, (counts.get(part) ?? 0) + 1);
      if (!isObject(part)) return;
      for (const source of this.objects.get(part) ?? []) found.add(source);
      const inner = open?.(part);
      if (inner !== undefined) search(inner);
    };
    const search = (root: unknown): void =>
      visitCollection(root, note, {
        maxDepth: MAX_DEPTH,
        context: { isInResult: false as boolean },
        enter: (collection, key, context) => {
          note(collection, key, context);
          context.isInResult ||= this.objects.has(collection);
        },
      });
    search(value);
    for (const [primitive, count] of counts) {
      const candidates = this.candidatesFor(primitive);
      if (!candidates) continue;
      candidates.used = true;
      if (candidates.sources.length <= MAX_CANDIDATES * count)
        for (const source of candidates.sources) found.add(source);
    }
    return [...found];
  }

  /** The sources of one item of a list that a map runs over. */
  sourcesOfItem(list: unknown, index: number, item: unknown, open?: (wrapper: object) => unknown): readonly Source[] {
    const mapped = isObject(list) ? this.lists.get(list) : undefined;
    if (mapped && index < mapped.items.length && Object.is(mapped.items[index], item)) {
      const source = mapped.sources[index];
      return source === undefined ? [] : [source];
    }
    const whole = !mapped && isObject(list) ? this.objects.get(list) : undefined;
    return whole ? [...whole, ...(isObject(item) ? (this.objects.get(item) ?? []) : [])] : this.sourcesOf(item, open);
  }

  private candidatesFor(value: Primitive): Candidates<Source> | undefined {
    return this.primitives.get(value) ?? this.olderPrimitives.get(value);
  }

  private rememberPrimitive(value: Primitive, source: Source): void {
    const known = this.candidatesFor(value);
    if (known && !known.used) {
      if (known.sources.at(-1) !== source) known.sources.push(source);
      return;
    }
    if (!this.options.isComplete && this.primitives.size >= MAX_PRIMITIVES / 2)
      [this.olderPrimitives, this.primitives] = [this.primitives, new Map()];
    this.primitives.set(value, { sources: [source], used: false });
  }
}
