import { NotFoundError, UsageError } from '../../util/errors.js';
import { didYouMean, rejectUnknownKeys } from '../../util/suggest.js';
import { describeKind, requireSeparator } from './checks.js';
import { collectionKind, getOwn, setOwn } from './kinds.js';

/** `'a.b[1].c'`, or `['a', 'b', 1, 'c']`, which can hold any key. */
export type Path = string | readonly (string | number)[];

/** How `getPath` reads a path, and what it does when nothing is there. */
export interface GetPathOptions<Value = unknown, Default = undefined> {
  /** The result when the path leads nowhere. */
  default?: Default;
  /** Throws a `NotFoundError` when the path leads nowhere. */
  required?: boolean;
  /** What divides the steps of a path that is text. Default: `.`. */
  separator?: string;
  /** Leaves out this many steps at the path's end. */
  collapse?: number;
  /** Checks the value found, and gives the result its type. */
  is?: (value: unknown) => value is Value;
}

const INDEXES = /\[(-?\d+)\]/g;
const MISSING = Symbol('missing');

function stepsOf(path: Path, separator = '.'): string[] {
  if (typeof path !== 'string') return path.map(String);
  requireSeparator(separator);
  if (path === '') return [];
  return path.split(separator).flatMap((part) => {
    const [name = '', ...rest] = part.split(INDEXES);
    const onlyIndexesFollow = rest.length > 0 && rest.every((text, at) => at % 2 === 0 || text === '');
    return onlyIndexesFollow ? [name, ...rest].filter((step) => step !== '') : [part];
  });
}

function indexIn(list: unknown[], step: string): number | undefined {
  if (!/^(0|-?[1-9]\d*)$/.test(step)) return undefined;
  const index = step.startsWith('-') ? list.length + Number(step) : Number(step);
  return index >= 0 ? index : undefined;
}

function keysOf(node: unknown): unknown[] {
  if (collectionKind(node) === 'map') return [...(node as Map<unknown, unknown>).keys()];
  return typeof node === 'object' && node !== null ? Object.keys(node) : [];
}

function childOf(node: unknown, step: string): unknown {
  if (typeof node !== 'object' || node === null) return MISSING;
  if (collectionKind(node) === 'map') {
    const map = node as Map<unknown, unknown>;
    const key = [step, Number(step)].find((candidate) => String(candidate) === step && map.has(candidate));
    return key === undefined ? MISSING : map.get(key);
  }
  const key = Array.isArray(node) ? indexIn(node, step) : step;
  return key !== undefined && Object.hasOwn(node, key) ? getOwn(node, key) : MISSING;
}

/**
 * The value at a path through objects, arrays and Maps. A step `*` stands for the only key at its level.
 *
 * @example
 * ```ts
 * import { getPath } from 'tenuto/collections';
 *
 * getPath({ a: [{ b: 1 }] }, 'a[0].b'); // 1
 * getPath({}, 'a.b', { default: 0 }); // 0
 * ```
 */
export function getPath<Value = unknown>(
  source: unknown,
  path: Path,
  options: GetPathOptions<Value, never> & { required: true },
): Value;
export function getPath<Value = unknown, Default = undefined>(
  source: unknown,
  path: Path,
  options?: GetPathOptions<Value, Default>,
): NoInfer<Value | Default>;
export function getPath(source: unknown, path: Path, options: GetPathOptions<unknown, unknown> = {}): unknown {
  rejectUnknownKeys(options, ['default', 'required', 'separator', 'collapse', 'is'], 'getPath');
  const { collapse = 0 } = options;
  if (!Number.isInteger(collapse) || collapse < 0) {
    throw new UsageError(`collapse is a number of steps, 0 or more, but is ${collapse}.`);
  }
  const steps = stepsOf(path, options.separator);
  let node = source;
  for (const step of collapse > 0 ? steps.slice(0, -collapse) : steps) {
    let child = childOf(node, step);
    if (child === MISSING && step === '*') {
      const keys = keysOf(node);
      if (keys.length > 1) {
        throw new UsageError(`"*" in ${JSON.stringify(path)} could mean any of ${keys.length} keys. Name one.`);
      }
      if (keys.length === 1) child = childOf(node, String(keys[0]));
    }
    if (child === MISSING) {
      if (!options.required) return options.default;
      const hint = didYouMean(step, keysOf(node).map(String));
      throw new NotFoundError(`The path ${JSON.stringify(path)} leads nowhere: there is no "${step}".${hint}`);
    }
    node = child;
  }
  if (options.is && !options.is(node)) {
    throw new UsageError(`The value at ${JSON.stringify(path)} is ${describeKind(node)}, which \`is\` rejects.`);
  }
  return node;
}

/**
 * Sets the value at a path in `target` itself, making the objects that are missing on the way. Throws a `UsageError` if
 * a value on the way cannot hold the next step.
 *
 * @example
 * ```ts
 * import { setPath } from 'tenuto/collections';
 *
 * setPath({}, 'a.b', 1); // { a: { b: 1 } }
 * ```
 */
export function setPath<Target extends object>(
  target: Target,
  path: Path,
  value: unknown,
  options: {
    /** What divides the steps of a path that is text. Default: `.`. */
    separator?: string;
  } = {},
): Target {
  rejectUnknownKeys(options, ['separator'], 'setPath');
  const steps = stepsOf(path, options.separator);
  if (steps.length === 0) throw new UsageError('setPath needs a path of at least one key.');
  let node: unknown = target;
  for (const [at, step] of steps.entries()) {
    const kind = collectionKind(node);
    const key = kind === 'array' ? indexIn(node as unknown[], step) : kind === 'object' ? step : undefined;
    if (key === undefined || (typeof key === 'number' && key > (node as unknown[]).length)) {
      const place = at === 0 ? 'the target' : `"${steps.slice(0, at).join('.')}"`;
      throw new UsageError(
        `Cannot set ${JSON.stringify(path)}: ${place} is ${describeKind(node)}, which has no place for "${step}". Replace it first.`,
      );
    }
    if (at === steps.length - 1) setOwn(node as object, key, value);
    else if (getOwn(node as object, key) === undefined) setOwn(node as object, key, {});
    node = getOwn(node as object, key);
  }
  return target;
}
