import { describeKind } from '../../core/collections/checks.js';
import { isPlainObject } from '../../core/collections/kinds.js';
import { UsageError } from '../../util/errors.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import type { AssetDescription } from '../../core/definitions/assets.js';

const MAX_KEY_LENGTH = 1024;
// A scheme has two letters at least, so that a Windows path is none.
const URI = /^[a-z][a-z\d+.-]+:(?:\/\/.|(?!\/\/).)/is;
const PASSWORD = /^([^/]*\/\/[^/:@]*:)[^/]+@/;

export function checkAssetKey(key: unknown): asserts key is string {
  if (typeof key !== 'string') {
    throw new UsageError(`An asset key is a URI such as "s3://bucket/data.csv", but this is ${describeKind(key)}.`);
  }
  const problem = problemWith(key);
  if (problem === undefined) return;
  throw new UsageError(`The asset key ${JSON.stringify(key.replace(PASSWORD, '$1***@').slice(0, 200))} ${problem}`);
}

function problemWith(key: string): string | undefined {
  if (key.length > MAX_KEY_LENGTH) return `has ${key.length} characters, and the limit is ${MAX_KEY_LENGTH}.`;
  if (!URI.test(key))
    return 'is no URI. Give it a scheme and a path, as in "s3://bucket/data.csv" or "file://data.csv".';
  if (/[\s\p{Cc}]/u.test(key)) return 'holds a space or a control character. Pass it through encodeURI().';
  if (PASSWORD.test(key)) return 'holds a password, and keys are stored and shown. Leave the password out.';
  return undefined;
}

function readAsset(asset: unknown): AssetDescription {
  const fields = isPlainObject(asset) ? asset : { key: asset };
  rejectUnknownKeys(fields, ['key', 'name', 'description', 'owners', 'url'], 'An asset');
  const { key, owners } = fields;
  checkAssetKey(key);
  for (const field of ['name', 'description', 'url']) {
    if (fields[field] === undefined || typeof fields[field] === 'string') continue;
    throw new UsageError(`The ${field} of the asset ${key} must be a string, but is ${describeKind(fields[field])}.`);
  }
  if (owners !== undefined && !(Array.isArray(owners) && owners.every((owner) => typeof owner === 'string'))) {
    throw new UsageError(`The owners of the asset ${key} must be a list of strings, as in ["data-team"].`);
  }
  return { ...Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)), key };
}

/** Checks one asset or a list of them. A key that is given twice counts once. */
export function readAssets(assets: unknown): AssetDescription[] {
  const byKey = new Map<string, AssetDescription>();
  for (const asset of [assets].flat().map(readAsset)) byKey.set(asset.key, { ...byKey.get(asset.key), ...asset });
  return [...byKey.values()];
}

/** `s3://bucket/a/b.csv` is `s3://`, `bucket/`, `a/` and `b.csv`. The parts add up to the key. */
export function keyParts(key: string): string[] {
  const scheme = /^[^:]*:\/*/.exec(key)?.[0] ?? '';
  return [scheme, ...key.slice(scheme.length).split(/(?<=\/)(?!\/)/)].filter((part) => part !== '');
}
