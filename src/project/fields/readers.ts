import type { JsonObject } from '../../util/json.js';
import { didYouMean } from '../../util/suggest.js';
import type { Diagnostics } from '../problems.js';
import { isBlank, itemsOf, toJson, type Node } from '../yaml/tree.js';

/** Reads a value as leniently as is safe. It gives `undefined` for a bad one, after saying why. */
export type Reader<T> = (node: Node, problems: Diagnostics) => T | undefined;

export function mustBe(node: Node, problems: Diagnostics, wanted: string, fix: string): undefined {
  const kind = node.kind === 'list' ? 'a list' : 'a mapping';
  const found = node.kind === 'scalar' ? JSON.stringify(node.value) : kind;
  return problems.error(node.at, `"${node.at.key}" must be ${wanted}, but is ${found}.`, fix);
}

export const text: Reader<string> = (node, problems) => {
  if (node.kind !== 'scalar') return mustBe(node, problems, 'text', 'Give one value, in quotes if it holds ": ".');
  return typeof node.value === 'string' ? node.value : (node.source ?? String(node.value ?? ''));
};

/** Text in which spaces at either end can only be a slip. */
export const word: Reader<string> = (node, problems) => text(node, problems)?.trim();

export const flag: Reader<boolean> = (node, problems) => {
  const spelling = node.kind === 'scalar' ? String(node.value).trim() : '';
  if (/^(true|yes|y|on|1)$/i.test(spelling)) return true;
  if (/^(false|no|n|off|0)$/i.test(spelling)) return false;
  return mustBe(node, problems, 'true or false', 'Write one of the two.');
};

export const count: Reader<number> = (node, problems) => {
  const spelling = node.kind === 'scalar' ? String(node.value).trim() : '';
  if (/^\d{1,9}$/.test(spelling) && Number(spelling) > 0) return Number(spelling);
  return mustBe(node, problems, 'a whole number above zero', 'Write one, or leave it out.');
};

export const oneOf =
  <T extends string>(...choices: T[]): Reader<T> =>
  (node, problems) => {
    const given = node.kind === 'scalar' ? String(node.value).trim() : '';
    const choice = choices.find((candidate) => candidate.toLowerCase() === given.toLowerCase());
    const fix = didYouMean(given, choices).trim() || 'Write one of these.';
    return choice ?? mustBe(node, problems, `one of ${choices.join(', ')}`, fix);
  };

export const words: Reader<string[]> = (node, problems) =>
  isBlank(node) ? [] : itemsOf(node).flatMap((item) => word(item, problems) || []);

export const mapping: Reader<JsonObject> = (node, problems) => {
  if (node.kind === 'map') return toJson(node);
  return isBlank(node) ? {} : mustBe(node, problems, 'a mapping', 'Write "key: value" lines under it, with no dashes.');
};

/** A mapping whose values are all text, as environment variables are. */
export const textMapping: Reader<Record<string, string>> = (node, problems) => {
  if (node.kind !== 'map') return mapping(node, problems) && {};
  return Object.fromEntries([...node.entries].map(([key, value]) => [key, text(value, problems) ?? '']));
};

/** For a key that Prefect's files hold and that changes nothing here. */
export const unused: Reader<never> = () => undefined;
