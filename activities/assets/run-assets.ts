import { readAssets } from '../../src/features/assets/keys.js';
import type { AssetDescription, Assets } from '../../src/core/definitions/assets.js';
import { type Definition, labelOf } from '../../src/core/definitions/definition.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import type { TaskRun } from '../task/task-run.js';

/** The assets of one attempt. */
export interface RunAssets {
  made: AssetDescription[];
  /** From `assetDeps`. */
  needed: AssetDescription[];
  metadata: Map<string, JsonObject>;
}

function read(owner: string, assets: unknown): AssetDescription[] {
  try {
    if (typeof (assets as Partial<Promise<unknown>> | undefined)?.then !== 'function') return readAssets(assets);
    throw new UsageError('Its function for assets gave a promise. Compute the keys from the arguments, without await.');
  } catch (cause) {
    throw new UsageError(`${owner}: ${messageOf(cause)}`, { cause });
  }
}

/** Refuses a bad key where it is written, rather than when the task first runs. */
export function checkDeclaredAssets(definition: Definition): void {
  if (definition.kind !== 'task') return;
  const { materializes, options } = definition;
  const label = labelOf(definition);
  if (options.assetDeps !== undefined && typeof options.assetDeps !== 'function') read(label, options.assetDeps);
  if (!materializes || typeof materializes.assets === 'function' || read(label, materializes.assets).length > 0) return;
  throw new UsageError(`${label} materializes no asset. Give it a key such as "s3://bucket/data.csv", or use task().`);
}

/** Computed before the body runs, since that may change its arguments. `undefined` for a task without assets. */
export function assetsOfRun({ setup, args }: TaskRun): RunAssets | undefined {
  const { definition, options } = setup;
  if (!definition.materializes && !options.assetDeps) return undefined;
  const compute = (assets: Assets | undefined = []): AssetDescription[] =>
    read(labelOf(definition), typeof assets === 'function' ? assets({ args }) : assets);
  return { made: compute(definition.materializes?.assets), needed: compute(options.assetDeps), metadata: new Map() };
}

export const keysOf = (assets: AssetDescription[]): string[] => assets.map(({ key }) => key);

/** What a run's result stems from, as far as Node knows. */
export function reportedAssets({ assets, setup }: TaskRun): string[] | undefined {
  return assets && keysOf(setup.definition.materializes ? assets.made : assets.needed);
}
