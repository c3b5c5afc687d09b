import { unknownKeys } from '../../util/suggest.js';
import type { Diagnostics } from '../problems.js';
import { isEmpty, isUnset, type Node } from './tree.js';
import { mapping, words, type NodeReader } from './node-readers.js';

export type Shape = Record<string, NodeReader<unknown>>;

export type FieldValues<S extends Shape> = { [Key in keyof S]?: NonNullable<ReturnType<S[Key]>> };

interface Section {
  /** What a message calls it, such as "a schedule". */
  name: string;
  /** Where a key that is out of place here does belong, such as 'under "work_pool"'. */
  homeOf?(key: string): string | undefined;
}

/** Earlier versions of Prefect left these empty in the files that they wrote. */
const RETIRED_KEYS = ['path', 'manifest_path', 'storage', 'infrastructure', 'parameter_openapi_schema', 'timestamp'];

function warnOfUnknownKey(node: Node, fix: string, section: Section, problems: Diagnostics): void {
  const { key } = node.at;
  const home = section.homeOf?.(key);
  if (home) problems.warn(node.at, `"${key}" is ignored here: it belongs ${home}.`, 'Move it there.');
  else problems.warn(node.at, `"${key}" is ignored: it is no key of ${section.name}.`, fix);
}

/**
 * Reads each key of a mapping with its reader. A key with no value counts as absent.
 * A template whose value is not known yet stands in for the value, whatever its type: read again once it is known.
 */
export function readFields<S extends Shape>(
  node: Node,
  shape: S,
  section: Section,
  problems: Diagnostics,
): FieldValues<S> {
  const fields: Record<string, unknown> = {};
  if (node.kind !== 'map') {
    // Reports the problem, unless the node is empty.
    mapping(node, problems);
    return {};
  }
  const known = Object.keys(shape);
  for (const { key, suggestion } of unknownKeys([...node.entries.keys()], known)) {
    const entry = node.entries.get(key)!;
    const fix = `${suggestion} Its keys are: ${known.join(', ')}.`.trimStart();
    // Any other key with no value may itself be the value, as in `work_pool: {quay}`.
    const isScaffolding = isEmpty(entry) && (RETIRED_KEYS.includes(key) || section.homeOf?.(key) !== undefined);
    if (!isScaffolding) warnOfUnknownKey(entry, fix, section, problems);
  }
  for (const [key, entry] of node.entries) {
    const read = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (!read || isUnset(entry)) continue;
    const value = entry.kind === 'scalar' && entry.pending && read !== words ? entry.value : read(entry, problems);
    if (value !== undefined) fields[key] = value;
  }
  return fields as FieldValues<S>;
}
