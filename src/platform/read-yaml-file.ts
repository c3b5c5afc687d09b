import { readFile } from 'node:fs/promises';
import { messageOf, UsageError } from '../util/errors.js';
import { describeKind } from '../core/collections/checks.js';
import { deepMerge } from '../core/collections/deep-merge.js';
import { isPlainObject, type PlainObject } from '../core/collections/kinds.js';

async function readOne(file: string | URL): Promise<PlainObject> {
  const { parse } = await import('yaml');
  let content: unknown;
  try {
    content = parse(await readFile(file, 'utf8'), { merge: true }) ?? {};
  } catch (cause) {
    throw new UsageError(`Cannot read the YAML file ${String(file)}: ${messageOf(cause)}`, { cause });
  }
  if (isPlainObject(content)) return content;
  throw new UsageError(`${String(file)} holds ${describeKind(content)}. It must hold a mapping, as in "key: value".`);
}

/**
 * Merges YAML files in order, and then `overrides`. A key with no value keeps the value that it had.
 *
 * @example
 * ```ts
 * import { readYaml } from 'tenuto/collections';
 *
 * const settings = await readYaml(['defaults.yaml', 'production.yaml'], { debug: true });
 * ```
 */
export async function readYaml(
  files: string | URL | readonly (string | URL)[],
  overrides: object = {},
): Promise<PlainObject> {
  const contents = await Promise.all([files].flat().map(readOne));
  return deepMerge([...contents, overrides], { skipNull: true });
}
