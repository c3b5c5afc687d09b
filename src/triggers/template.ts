import * as jinja from '@huggingface/jinja';
import { messageOf, UsageError } from '../errors.js';
import type { Json } from '../json.js';

// The library interprets a syntax tree over its own copies of the data, so a template reaches no JavaScript object.
// Its type declarations do not resolve under NodeNext; these are the parts in use.

interface Node {
  type: string;
  body?: Node[];
}

interface Value {
  type: string;
  value: unknown;
}

interface Scope {
  set(name: string, value: unknown): Value;
}

const { tokenize, parse, Environment, Interpreter } = jinja as unknown as {
  tokenize(source: string): unknown;
  parse(tokens: unknown): Node;
  Environment: new () => Scope;
  Interpreter: new () => { evaluate(node: Node, scope: Scope): Value };
};

const CONSTANTS = { true: true, false: false, none: null, True: true, False: false, None: null };
const STATEMENTS = new Set(['If', 'For', 'Set', 'Macro', 'CallStatement', 'FilterStatement', 'Comment']);

/** An object may carry, under this key, shorthand attributes that a template can read but that are not its data. */
export const SHORTHANDS = '\0shorthands';

export const isTemplate = (text: string): boolean => /\{[{%#]/.test(text);

export function parseTemplate(source: string): Node {
  try {
    return parse(tokenize(source));
  } catch (error) {
    const cause = error instanceof TypeError ? 'it ends too early' : messageOf(error).replace(/\.$/, '');
    throw new UsageError(`The template is not valid (${cause}). Check that each {{ and {% is complete and closed.`);
  }
}

function hideShorthands({ value }: Value): void {
  if (Array.isArray(value)) return value.forEach(hideShorthands);
  if (!(value instanceof Map)) return;
  const fields = value as Map<string, Value>;
  fields.forEach(hideShorthands);
  const shorthands = fields.get(SHORTHANDS)?.value;
  if (!(shorthands instanceof Map)) return;
  fields.delete(SHORTHANDS);
  const own = fields.get.bind(fields);
  fields.get = (key) => own(key) ?? (shorthands as Map<string, Value>).get(key);
}

function toJson(result: Value | undefined, source: string): Json {
  const value = result?.value;
  if (result?.type === 'NullValue') return null;
  if (value === undefined || typeof value === 'function') {
    throw new UsageError(`${source} names something that is not there. Correct it, or add "| default(...)".`);
  }
  if (Array.isArray(value)) return value.map((item: Value) => toJson(item, source));
  if (!(value instanceof Map)) return value as Json;
  return Object.fromEntries([...(value as Map<string, Value>)].map(([key, item]) => [key, toJson(item, source)]));
}

/** Gives a function that renders templates over `variables`. One whole expression keeps its type. */
export function createRenderer(variables: Record<string, unknown>): (source: string) => Json {
  const scope = new Environment();
  for (const [name, value] of Object.entries({ ...CONSTANTS, ...variables })) hideShorthands(scope.set(name, value));
  const interpreter = new Interpreter();
  return (source) => {
    const evaluate = (node: Node): Value => {
      try {
        return interpreter.evaluate(node, scope);
      } catch (error) {
        throw new UsageError(`${source} cannot be rendered: ${messageOf(error)}.`);
      }
    };
    const parts = parseTemplate(source).body!.flatMap((node) => {
      const result = evaluate(node);
      return STATEMENTS.has(node.type) && result.type === 'NullValue' ? [] : [toJson(result, source)];
    });
    if (parts.length === 1) return parts[0]!;
    return parts.map((part) => (typeof part === 'string' ? part : JSON.stringify(part))).join('');
  };
}
