import { didYouMean } from '../../util/suggest.js';

/** A function whose first parameter is an object pattern with nothing nested, and no rest or computed key. */
const PATTERN =
  /^(?:async\s*)?(?:function\b[\w$\s]*|[\w$]+\s*)?\(\s*\{(?<names>(?:(?!\.\.\.)[^{}[\]'"`/]|=\s*(?:\[\]|\{\}|'[^'\\]*'|"[^"\\]*"))*)\}/;
const NAME = /^[A-Za-z_$][\w$]*$/;

/** For a flow with no schema: a sentence for each given parameter that its function plainly does not take. */
export function unreadParameters(fn: unknown, parameters: unknown): string[] {
  const pattern = PATTERN.exec(String(fn))?.groups?.names;
  if (pattern === undefined) return [];
  const words = pattern.match(/[\w$]+/g) ?? ([] as string[]);
  return Object.keys(parameters ?? {})
    .filter((key) => NAME.test(key) && !words.includes(key))
    .map((key) => `The flow's function does not take a parameter "${key}".${didYouMean(key, words)}`);
}
