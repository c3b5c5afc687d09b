import { isPlainObject } from '../collections/kinds.js';
import type { Body } from './definition.js';

const known = new WeakMap<Body, (string | undefined)[]>();

function parse(source: string): (string | undefined)[] {
  const bare = /^(?:async\s+)?([\w$]+)\s*=>/.exec(source);
  if (bare) return [bare[1]];
  const parameters = [''];
  let depth = 0;
  const tokens = /\/\*[^]*?\*\/|\/\/.*|(["'`])(?:\\.|(?!\1)[^\\])*\1|[^]/g;
  for (const [token] of source.slice(source.indexOf('(') + 1).matchAll(tokens)) {
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token) && --depth < 0) break;
    if (token === ',' && depth === 0) parameters.push('');
    else if (!/^\/[/*]/.test(token)) parameters[parameters.length - 1] += token;
  }
  return parameters.map((parameter) => /^\s*([\w$]+)/.exec(parameter)?.[1]);
}

/** The names of a function's parameters. One that is destructured, or gathers the rest, has none. */
export function parameterNames(fn: Body): (string | undefined)[] {
  if (!known.has(fn)) known.set(fn, parse(fn.toString()));
  return known.get(fn)!;
}

/** A call's arguments under each name that they have: position, parameter name, and keys of a first object. */
export function namedArguments(fn: Body, args: unknown[]): Record<string, unknown> {
  const named = parameterNames(fn).flatMap((name, position) => (name ? [[name, args[position]]] : []));
  return { ...(isPlainObject(args[0]) ? args[0] : {}), ...args, args, ...Object.fromEntries(named) };
}
