import { sha256 } from '../../src/features/cache/node/cache-store.js';
import type { CachePolicy } from '../../src/core/definitions/options.js';
import { isPlainObject } from '../../src/core/collections/kinds.js';
import { keysOfDefault, parameterNames } from '../../src/core/definitions/named-arguments.js';
import type { TaskOptions } from '../../src/core/definitions/options.js';
import { UsageError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { declaredAssetsOf, keysOf } from '../assets/run-assets.js';
import { withoutTokens } from '../blocks/cached-references.js';
import { blockGrantsOf } from '../blocks/run-grants.js';
import type { ActiveTask } from '../task/active-task.js';

const policiesOf = ({ cachePolicy = [] }: TaskOptions): CachePolicy[] => [cachePolicy].flat();

export function isCached(options: TaskOptions): boolean {
  if (!options.cachePolicy && !options.cacheKeyFn) return false;
  const policies = policiesOf(options);
  return (policies.length > 0 || !!options.cacheKeyFn) && policies.every(({ ingredient }) => ingredient !== 'none');
}

type LeftOut = readonly (string | number)[];

/** A parameter's name excludes only that parameter, and not an object key of the same name. */
const keysAmong = (leftOut: LeftOut, parameters: (string | undefined)[]): LeftOut =>
  leftOut.filter((name) => typeof name === 'string' && !parameters.includes(name));

function inputsOf({ args, setup }: ActiveTask, leftOut: LeftOut): unknown[] {
  if (leftOut.length === 0) return args;
  const names = parameterNames(setup.definition.fn!);
  const keys = keysAmong(leftOut, names);
  return args.map((argument, position) => {
    if (leftOut.includes(position) || leftOut.includes(names[position]!)) return null;
    if (!isPlainObject(argument)) return argument;
    return Object.fromEntries(Object.entries(argument).filter(([key]) => !keys.includes(key)));
  });
}

/** Drops the last arguments while nothing of them counts, so that a call that omits them has the same inputs. */
function withoutOmittable(inputs: unknown[], { setup }: ActiveTask, leftOut: LeftOut): unknown[] {
  if (leftOut.length === 0) return inputs;
  const fn = setup.definition.fn!;
  const names = parameterNames(fn);
  const keys = keysAmong(leftOut, names);
  // An object with nothing left in it is like none, unless the parameter's default holds more.
  const isEmptied = (input: unknown, position: number): boolean =>
    keys.length > 0 &&
    isPlainObject(input) &&
    Object.keys(input).length === 0 &&
    (keysOfDefault(fn, position)?.every((key) => keys.includes(key)) ?? false);
  const counts = (input: unknown, position: number): boolean => {
    const name = names[position];
    if (leftOut.includes(position) || isEmptied(input, position)) return false;
    return name === undefined || (input !== undefined && !leftOut.includes(name));
  };
  return inputs.slice(0, inputs.findLastIndex(counts) + 1);
}

function ingredientOf(run: ActiveTask, inputs: unknown[], ingredient: CachePolicy['ingredient']): Json {
  const { flowRun } = run.context;
  const owner = `The cache key of task "${run.taskName}" cannot be hashed. Its input`;
  switch (ingredient) {
    case 'inputs':
      return encodeValue(inputs, { owner, root: 'args', sortKeys: true });
    case 'taskSource':
      return run.setup.definition.fn!.toString();
    case 'flowParameters':
      if (flowRun) return encodeValue(flowRun.parameters, { owner, root: 'parameters', sortKeys: true });
      // Outside a flow there is nothing to tell calls apart by, so none shares an entry.
      return run.id;
    default:
      return flowRun?.id ?? run.id;
  }
}

/** The key holds the task's name and version whatever the policy, so that two tasks never share an entry. */
function keyOf(run: ActiveTask, inputs: unknown[], custom: string | null | undefined): string {
  const { options, definition } = run.setup;
  const ingredients = [...new Set(policiesOf(options).map(({ ingredient }) => ingredient))].sort();
  const parts = ingredients.map((ingredient) => [ingredient, ingredientOf(run, inputs, ingredient)]);
  // A result that was cached for one asset must not count as a materialization of another.
  const made = declaredAssetsOf(run)?.made ?? [];
  if (made.length > 0) parts.push(['assets', keysOf(made)]);
  const json = JSON.stringify([definition.name, run.taskName, options.version, custom, parts]);
  return sha256(withoutTokens(json, blockGrantsOf(run.context)));
}

/** The run's key, if it is cached. A second one is where 0.1.0 stored the same call, and is only read. */
export async function cacheKeysOf(run: ActiveTask): Promise<string[]> {
  const { options } = run.setup;
  const custom = await options.cacheKeyFn?.({ run: run.info, args: run.args });
  if (options.cacheKeyFn && custom == null) return [];
  if (custom != null && typeof custom !== 'string') {
    throw new UsageError(`The cacheKeyFn of task "${run.taskName}" must return a string, not a ${typeof custom}.`);
  }
  const leftOut = policiesOf(options).flatMap((policy) => policy.leftOut ?? []);
  const inputs = inputsOf(run, leftOut);
  const shortest = withoutOmittable(inputs, run, leftOut);
  return (shortest.length < inputs.length ? [shortest, inputs] : [inputs]).map((each) => keyOf(run, each, custom));
}
