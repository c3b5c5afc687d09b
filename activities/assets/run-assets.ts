import { readAssets } from '../../src/features/assets/keys.js';
import type { AssetDescription, Assets } from '../../src/core/definitions/assets.js';
import { type Definition, labelOf } from '../../src/core/definitions/definition.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { type ActiveTask, type TaskFeature, taskRunState } from '../task/active-task.js';

/** The assets of one attempt. */
export interface RunAssets {
  made: AssetDescription[];
  /** From `assetDeps`. */
  needed: AssetDescription[];
  metadata: Map<string, JsonObject>;
}

const declared = taskRunState<RunAssets>('assets');
const upstream = taskRunState<readonly string[]>('upstreamAssets');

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
function computeAssets({ setup, args }: ActiveTask): RunAssets | undefined {
  const { definition, options } = setup;
  if (!definition.materializes && !options.assetDeps) return undefined;
  const compute = (assets: Assets | undefined = []): AssetDescription[] =>
    read(labelOf(definition), typeof assets === 'function' ? assets({ args }) : assets);
  return { made: compute(definition.materializes?.assets), needed: compute(options.assetDeps), metadata: new Map() };
}

export const keysOf = (assets: AssetDescription[]): string[] => assets.map(({ key }) => key);

/** `undefined` for a task without assets. */
export const declaredAssetsOf = (run: ActiveTask): RunAssets | undefined => declared.get(run);

/** The assets that the run's inputs come from. */
export const upstreamAssetsOf = (run: ActiveTask): readonly string[] => upstream.get(run) ?? [];

export function setUpstreamAssets(run: ActiveTask, keys: readonly string[] | undefined): void {
  if (keys) upstream.set(run, keys);
}

/** The assets that the run made, or else those that it declares as dependencies. */
export function reportedAssets(run: ActiveTask): string[] | undefined {
  const assets = declaredAssetsOf(run);
  return assets && keysOf(run.setup.definition.materializes ? assets.made : assets.needed);
}

export const assetsFeature: TaskFeature = {
  threadState: declared,
  readRequest: (run, request) => setUpstreamAssets(run, request.upstreamAssets),
  beforeAttempt(run) {
    const assets = computeAssets(run);
    if (assets) declared.set(run, assets);
  },
  writeReport(run, report) {
    const keys = reportedAssets(run);
    if (keys) report.assets = keys;
  },
};
