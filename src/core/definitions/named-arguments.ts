import { isPlainObject } from '../collections/kinds.js';
import type { Body } from './definition.js';

/** A comment, a string, or any one character. */
const TOKENS = /\/\*[^]*?\*\/|\/\/.*|(["'`])(?:\\.|(?!\1)[^\\])*\1|[^]/g;
/** `key` or `key: alias`, with any default that holds no regular expression or template, which `TOKENS` can misread. */
const PLAIN_PROPERTY = /^([\w$]+)\s*(?::\s*[\w$]+\s*)?(?:=(?:[^/`'"]|'[^'\\]*'|"[^"\\]*")*)?$/;

/** The items of the list that opens at `source[start]`, without their comments. */
function listItems(source: string, start: number): string[] {
  const items = [''];
  let depth = 0;
  for (const [token] of source.slice(start + 1).matchAll(TOKENS)) {
    if ('([{'.includes(token)) depth += 1;
    if (')]}'.includes(token)) depth -= 1;
    if (depth < 0) break;
    if (token === ',' && depth === 0) items.push('');
    else if (!/^\/[/*]/.test(token)) items[items.length - 1] += token;
  }
  return items.map((item) => item.trim());
}

interface Signature {
  parameters: string[];
  names: (string | undefined)[];
  keys: string[] | undefined;
}

function keysOfPattern(parameter: string): string[] | undefined {
  if (!parameter.startsWith('{')) return undefined;
  const properties = listItems(parameter, 0).filter((property) => property !== '');
  const keys = properties.map((property) => PLAIN_PROPERTY.exec(property)?.[1]);
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

function parse(source: string): Signature {
  const bare = /^(?:async\s+)?([\w$]+)\s*=>/.exec(source);
  const parameters = bare ? [bare[1]!] : listItems(source, source.indexOf('('));
  return {
    parameters,
    names: parameters.map((parameter) => /^[\w$]+/.exec(parameter)?.[0]),
    keys: keysOfPattern(parameters[0]!),
  };
}

const signatures = new WeakMap<Body, Signature>();

function signatureOf(fn: Body): Signature {
  if (!signatures.has(fn)) signatures.set(fn, parse(fn.toString()));
  return signatures.get(fn)!;
}

/** The names of a function's parameters. One that is destructured, or gathers the rest, has none. */
export const parameterNames = (fn: Body): (string | undefined)[] => signatureOf(fn).names;

/** The keys of the object that a parameter is when its argument is omitted. `undefined` if they cannot be told. */
export function keysOfDefault(fn: Body, position: number): string[] | undefined {
  const parameter = signatureOf(fn).parameters[position] ?? '';
  if (/^[\w$]+$/.test(parameter) || /=\s*\{\s*\}$/.test(parameter)) return [];
  const opening = /^[\w$]+\s*=\s*(?=\{[^{}]*\}$)/.exec(parameter);
  if (!opening) return undefined;
  const properties = listItems(parameter, opening[0].length).filter((property) => property !== '');
  const keys = properties.map((property) => /^([\w$]+)\s*(?::|$)/.exec(property)?.[1]);
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

/** The keys that a function destructures from its first argument. `undefined` unless all of them are plain names. */
export const destructuredKeys = (fn: Body): string[] | undefined => signatureOf(fn).keys;

/** A call's arguments under each name that they have: position, parameter name, and keys of a first object. */
export function namedArguments(fn: Body, args: unknown[]): Record<string, unknown> {
  const named = parameterNames(fn).flatMap((name, position) => (name ? [[name, args[position]]] : []));
  return { ...(isPlainObject(args[0]) ? args[0] : {}), ...args, args, ...Object.fromEntries(named) };
}
