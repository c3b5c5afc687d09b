import { Annotation, isAnnotation } from './annotation.js';
import { type Collection, collectionKind, emptyLike, namedKeysOf, type PlainObject, setOwn } from './kinds.js';
import { checkDepth } from './nesting.js';

/** `key` is the leaf's property name, index or Map key; `undefined` for the root, a Set's member and a Map's key. */
type Visitor<Result, Context> = (leaf: unknown, key: unknown, context: Context) => Result;

/** What `visitCollection` opens, and what its callbacks get. */
export interface VisitOptions<Context = undefined> {
  /** How many levels to open. A collection below them is a leaf. Default: all. */
  maxDepth?: number;
  /** Called before a collection is opened. `false` leaves it, and all in it, alone. */
  enter?: (collection: Collection, key: unknown, context: Context) => boolean | void;
  /** Handed to the callbacks. Each collection gets a shallow copy, so a change shows inside it and never above it. */
  context?: Context;
  /** Opens `quote`, `unmapped` and `allowFailure`, which are otherwise leaves. Within one, the context's `annotation` names it. */
  annotations?: 'keep' | 'remove';
}

/** What `transformCollection` opens, and what it copies. */
export interface TransformOptions<Context = undefined> extends VisitOptions<Context> {
  /** Keeps, rather than copies, each collection in which nothing was replaced. */
  reuseUnchanged?: boolean;
}

const levelsOf = (maxDepth = -1): number => (maxDepth < 0 ? Infinity : maxDepth);
const scoped = <Context>(context: Context): Context => context && { ...context };
const annotated = <Context>(context: Context, { kind }: Annotation): Context =>
  context && { ...context, annotation: kind };

/**
 * Calls `visit` for each leaf in arrays, plain objects, Maps (keys too) and Sets. Each collection is opened once.
 *
 * @example
 * ```ts
 * import { visitCollection } from 'tenuto/collections';
 *
 * visitCollection({ a: [1, 2] }, (leaf) => console.log(leaf)); // 1, then 2
 * ```
 */
export function visitCollection<Context extends object | undefined = undefined>(
  value: unknown,
  visit: Visitor<unknown, Context>,
  options: VisitOptions<Context> = {},
): void {
  const levels = levelsOf(options.maxDepth);
  let seen: Set<unknown> | undefined;

  function walk(node: unknown, key: unknown, depth: number, outer: Context): void {
    const kind = depth < levels ? collectionKind(node) : undefined;
    if (options.annotations && isAnnotation(node)) return walk(node.value, key, depth, annotated(outer, node));
    if (!kind) return void visit(node, key, outer);
    if (seen?.has(node)) return;
    const context = scoped(outer);
    if (options.enter?.(node as Collection, key, context) === false) return;
    checkDepth(depth);
    depth++;
    seen ??= new Set();
    seen.add(node);
    if (kind === 'array') {
      (node as unknown[]).forEach((item, index) => walk(item, index, depth, context));
      for (const name of namedKeysOf(node as unknown[])) walk((node as PlainObject)[name], name, depth, context);
    } else if (kind === 'set') for (const item of node as Set<unknown>) walk(item, undefined, depth, context);
    else if (kind === 'object') {
      for (const name of Object.keys(node as PlainObject)) walk((node as PlainObject)[name], name, depth, context);
    } else {
      for (const [name, item] of node as Map<unknown, unknown>) {
        walk(name, undefined, depth, context);
        walk(item, name, depth, context);
      }
    }
  }

  walk(value, undefined, 0, options.context as Context);
}

/**
 * A copy of `value` in which each leaf is what `replace` made of it. Cycles and repeated references stay so.
 *
 * @example
 * ```ts
 * import { transformCollection } from 'tenuto/collections';
 *
 * transformCollection({ a: [1, 2] }, String); // { a: ['1', '2'] }
 * ```
 */
export function transformCollection<Context extends object | undefined = undefined>(
  value: unknown,
  replace: Visitor<unknown, Context>,
  options: TransformOptions<Context> = {},
): unknown {
  const levels = levelsOf(options.maxDepth);
  let copies: Map<unknown, unknown> | undefined;
  let replaced = 0;
  // Counts references to copies too: a collection that points at a copy must be a copy itself.
  let differences = 0;

  function walk(node: unknown, key: unknown, depth: number, outer: Context): unknown {
    const kind = depth < levels ? collectionKind(node) : undefined;
    if (!kind) {
      const leaf =
        options.annotations && isAnnotation(node) ? reannotate(node, key, depth, outer) : replace(node, key, outer);
      if (Object.is(leaf, node)) return leaf;
      replaced++;
      differences++;
      return leaf;
    }
    copies ??= new Map();
    const known = copies.get(node);
    if (known) {
      if (known !== node) differences++;
      return known;
    }
    const context = scoped(outer);
    if (options.enter?.(node as Collection, key, context) === false) return node;
    checkDepth(depth);
    depth++;
    const before = differences;
    if (kind === 'array') {
      const copy: unknown[] = [];
      copies.set(node, copy);
      (node as unknown[]).forEach((item, index) => {
        copy[index] = walk(item, index, depth, context);
      });
      copy.length = (node as unknown[]).length;
      for (const name of namedKeysOf(node as unknown[])) {
        setOwn(copy, name, walk((node as PlainObject)[name], name, depth, context));
      }
    } else if (kind === 'object') {
      const source = node as PlainObject;
      const copy = emptyLike(source);
      copies.set(node, copy);
      for (const name of Object.keys(source)) setOwn(copy, name, walk(source[name], name, depth, context));
    } else if (kind === 'set') {
      const copy = new Set();
      copies.set(node, copy);
      for (const item of node as Set<unknown>) copy.add(walk(item, undefined, depth, context));
    } else {
      const copy = new Map();
      copies.set(node, copy);
      for (const [name, item] of node as Map<unknown, unknown>) {
        copy.set(walk(name, undefined, depth, context), walk(item, name, depth, context));
      }
    }
    if (options.reuseUnchanged && differences === before) copies.set(node, node);
    return copies.get(node);
  }

  function reannotate(annotation: Annotation, key: unknown, depth: number, outer: Context): unknown {
    const inner = walk(annotation.value, key, depth, annotated(outer, annotation));
    if (options.annotations === 'remove') return inner;
    return Object.is(inner, annotation.value) ? annotation : new Annotation(annotation.kind, inner);
  }

  const result = walk(value, undefined, 0, options.context as Context);
  return options.reuseUnchanged && replaced === 0 ? value : result;
}
