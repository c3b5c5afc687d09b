import type { JsonObject } from '../../util/json.js';
import { didYouMean } from '../../util/suggest.js';
import { type Check, flag, oneOf, positiveSeconds, text, wholeNumber } from '../../util/validation/checks.js';
import type { Diagnostics } from '../problems.js';
import { isEmpty, isUnset, itemsOf, toJson, type Node } from './tree.js';

// What YAML adds to the checks of util/validation: lenient spellings of scalars, and problems that have a line.

/** Reads a node as leniently as is safe. For a bad value it reports the problem, and returns `undefined`. */
export type NodeReader<T> = (node: Node, problems: Diagnostics) => T | undefined;

export function mustBe(node: Node, problems: Diagnostics, wanted: string, fix: string): undefined {
  const kind = node.kind === 'list' ? 'a list' : 'a mapping';
  const found = node.kind === 'scalar' ? JSON.stringify(node.value) : kind;
  return problems.error(node.at, `"${node.at.key}" must be ${wanted}, but is ${found}.`, fix);
}

export const yamlText: NodeReader<string> = (node, problems) => {
  if (node.kind !== 'scalar')
    return mustBe(node, problems, text.expected, 'Give one value, in quotes if it holds ": ".');
  return typeof node.value === 'string' ? node.value : (node.source ?? String(node.value ?? ''));
};

/** Text in which spaces at either end can only be a mistake. */
export const word: NodeReader<string> = (node, problems) => yamlText(node, problems)?.trim();

/** Converts a scalar's spelling to a value, and leaves it to `check` to accept or refuse that. */
function lenient<T>(
  check: Check<T>,
  convert: (spelling: string) => unknown,
  fix: (spelling: string) => string,
): NodeReader<T> {
  return (node, problems) => {
    const spelling = node.kind === 'scalar' ? String(node.value).trim() : '';
    const value = convert(spelling);
    return check.accepts(value) ? value : mustBe(node, problems, check.expected, fix(spelling));
  };
}

function toBoolean(spelling: string): boolean | undefined {
  if (/^(true|yes|y|on|1)$/i.test(spelling)) return true;
  return /^(false|no|n|off|0)$/i.test(spelling) ? false : undefined;
}

export const yamlFlag = lenient(flag, toBoolean, () => 'Write one of the two.');

export const yamlCount = lenient(
  wholeNumber(1),
  (spelling) => (/^\d{1,9}$/.test(spelling) ? Number(spelling) : undefined),
  () => 'Write one, or leave it out.',
);

export const yamlSeconds = lenient(
  positiveSeconds,
  (spelling) => (/^\d+(\.\d+)?$/.test(spelling) ? Number(spelling) : undefined),
  () => 'Write a number with no unit, such as 60 or 0.5.',
);

export const yamlOneOf = <T extends string>(choices: readonly T[]): NodeReader<T> =>
  lenient(
    oneOf(choices),
    (spelling) => choices.find((choice) => choice.toLowerCase() === spelling.toLowerCase()),
    (spelling) => didYouMean(spelling, choices).trim() || 'Write one of these.',
  );

/** A list, one word, or a YAML set, which is a mapping with no values. */
export const words: NodeReader<string[]> = (node, problems) => {
  if (node.kind === 'map' && [...node.entries.values()].every(isUnset)) {
    return [...node.entries.keys()].flatMap((key) => key.trim() || []);
  }
  return itemsOf(node).flatMap((item) => (!isEmpty(item) && word(item, problems)) || []);
};

export const mapping: NodeReader<JsonObject> = (node, problems) => {
  if (node.kind === 'map') return toJson(node);
  return isEmpty(node) ? {} : mustBe(node, problems, 'a mapping', 'Write "key: value" lines under it, with no dashes.');
};

/** A mapping whose values are all text, as environment variables are. */
export const textMapping: NodeReader<Record<string, string>> = (node, problems) => {
  if (node.kind !== 'map') return mapping(node, problems) && {};
  return Object.fromEntries([...node.entries].map(([key, value]) => [key, yamlText(value, problems) ?? '']));
};

/** For a key that Prefect's files hold and that changes nothing here. */
export const unused: NodeReader<never> = () => undefined;
