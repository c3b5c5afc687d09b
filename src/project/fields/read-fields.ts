import { closest } from '../../util/suggest.js';
import type { Diagnostics } from '../problems.js';
import { isBlank, isUnset, type Node } from '../yaml/tree.js';
import { mapping, words, type Reader } from './readers.js';

export type Shape = Record<string, Reader<unknown>>;

export type FieldValues<S extends Shape> = { [Key in keyof S]?: NonNullable<ReturnType<S[Key]>> };

export interface Section {
  /** What a message calls it, such as "a schedule". */
  name: string;
  /** Where a key that is out of place here does belong, such as 'under "work_pool"'. */
  homeOf?(key: string): string | undefined;
}

function warnOfStrayKey(node: Node, known: string[], section: Section, problems: Diagnostics): void {
  const { key } = node.at;
  const home = section.homeOf?.(key);
  if (home) return problems.warn(node.at, `"${key}" is ignored here: it belongs ${home}.`, 'Move it there.');
  const meant = closest(key, known);
  const fix = `${meant ? `Did you mean "${meant}"? ` : ''}Its keys are: ${known.join(', ')}.`;
  problems.warn(node.at, `"${key}" is ignored: it is no key of ${section.name}.`, fix);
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
  if (node.kind !== 'map') return (mapping(node, problems), {});
  for (const [key, entry] of node.entries) {
    const read = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (!read && !isBlank(entry)) warnOfStrayKey(entry, Object.keys(shape), section, problems);
    if (!read || isUnset(entry)) continue;
    const value = entry.kind === 'scalar' && entry.pending && read !== words ? entry.value : read(entry, problems);
    if (value !== undefined) fields[key] = value;
  }
  return fields as FieldValues<S>;
}
