import type { Asset } from '../../src/core/definitions/assets.js';
import { describeKind } from '../../src/core/collections/checks.js';
import { isPlainObject } from '../../src/core/collections/kinds.js';
import { UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { didYouMean } from '../../src/util/suggest.js';
import { readableJson } from '../../src/core/values/readable-json.js';
import { currentContext } from '../context.js';
import { declaredAssetsOf, keysOf, type RunAssets } from './run-assets.js';

const MAX_METADATA_BYTES = 64 * 1024;

/** The assets of the task that makes `key`: the calling task, or one that it is nested in. */
function makerOf(key: string): RunAssets {
  const known: string[] = [];
  for (let run = currentContext().run; run; run = run.setup.parent.run) {
    const assets = declaredAssetsOf(run);
    const made = keysOf(assets?.made ?? []);
    if (made.includes(key)) return assets!;
    known.push(...made);
  }
  throw new UsageError(
    known.length === 0
      ? 'addAssetMetadata() was called outside a task that materializes. Call it in the body of materialize().'
      : `This task does not materialize "${key}".${didYouMean(String(key), known)} Its assets are: ${known.slice(0, 20).join(', ')}.`,
  );
}

/**
 * Adds to what is recorded with the calling task's materialization of an asset. A later call's keys win.
 *
 * @example
 * ```ts
 * import { addAssetMetadata, materialize } from 'tenuto';
 *
 * const orders = 's3://shop/orders.csv';
 * export const save = materialize(orders, 'save', (rows: string[]) => {
 *   addAssetMetadata(orders, { rows: rows.length });
 * });
 * ```
 */
export function addAssetMetadata(asset: Asset, data: object): void {
  const key = typeof asset === 'string' ? asset : asset?.key;
  const { metadata } = makerOf(key);
  if (!isPlainObject(data)) {
    throw new UsageError(`The metadata of ${key} must be an object such as { rows: 3 }, but is ${describeKind(data)}.`);
  }
  const added = readableJson(data) as JsonObject;
  const merged = { ...metadata.get(key), ...added };
  const bytes = Buffer.byteLength(JSON.stringify(merged));
  if (bytes > MAX_METADATA_BYTES) {
    throw new UsageError(
      `The metadata of ${key} takes ${Math.ceil(bytes / 1024)} KB, and the limit is 64 KB. Store the data, and give its address.`,
    );
  }
  metadata.set(key, merged);
}
