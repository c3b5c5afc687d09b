import { sha256 } from '../../src/features/cache/node/cache-store.js';
import type { CachePolicy } from '../../src/core/definitions/options.js';
import { isPlainObject } from '../../src/core/collections/kinds.js';
import { parameterNames } from '../../src/core/definitions/named-arguments.js';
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

function inputsOf({ args, setup }: ActiveTask, leftOut: readonly (string | number)[]): unknown[] {
  if (leftOut.length === 0) return args;
  const names = parameterNames(setup.definition.fn!);
  // A parameter's name excludes only that parameter, and not an object key of the same name.
  const keys = leftOut.filter((name) => typeof name === 'string' && !names.includes(name));
  return args.map((argument, position) => {
    if (leftOut.includes(position) || leftOut.includes(names[position]!)) return null;
    if (!isPlainObject(argument)) return argument;
    return Object.fromEntries(Object.entries(argument).filter(([key]) => !keys.includes(key)));
  });
}

function ingredientOf(run: ActiveTask, policies: CachePolicy[], ingredient: CachePolicy['ingredient']): Json {
  const { flowRun } = run.context;
  const owner = `The cache key of task "${run.taskName}" cannot be hashed. Its input`;
  switch (ingredient) {
    case 'inputs': {
      const leftOut = policies.flatMap((policy) => policy.leftOut ?? []);
      return encodeValue(inputsOf(run, leftOut), { owner, root: 'args', sortKeys: true });
    }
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
export async function cacheKeyOf(run: ActiveTask): Promise<string | undefined> {
  const { options, definition } = run.setup;
  const policies = policiesOf(options);
  const custom = await options.cacheKeyFn?.({ run: run.info, args: run.args });
  if (options.cacheKeyFn && custom == null) return undefined;
  if (custom != null && typeof custom !== 'string') {
    throw new UsageError(`The cacheKeyFn of task "${run.taskName}" must return a string, not a ${typeof custom}.`);
  }
  const ingredients = [...new Set(policies.map(({ ingredient }) => ingredient))].sort();
  const parts = ingredients.map((ingredient) => [ingredient, ingredientOf(run, policies, ingredient)]);
  // A result that was cached for one asset must not count as a materialization of another.
  const made = declaredAssetsOf(run)?.made ?? [];
  if (made.length > 0) parts.push(['assets', keysOf(made)]);
  const json = JSON.stringify([definition.name, run.taskName, options.version, custom, parts]);
  return sha256(withoutTokens(json, blockGrantsOf(run.context)));
}
