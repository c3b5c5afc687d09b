import * as jinja from '@huggingface/jinja';
import { messageOf, UsageError } from '../../../util/errors.js';
import type { Json } from '../../../util/json.js';
import { didYouMean } from '../../../util/suggest.js';

// The library interprets a syntax tree over its own copies of the data, so a template reaches no JavaScript object.
// Its type declarations do not resolve under NodeNext; these are the parts in use. `renderBlock` is private there,
// which is why its version is pinned.

interface Node {
  type: string;
  body?: Node[];
  /** Of a member expression and of a filter. */
  object?: Node;
  operand?: Node;
  value?: unknown;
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
  Environment: new (parent?: Scope) => Scope;
  Interpreter: new () => {
    evaluate(node: Node, scope: Scope): Value;
    renderBlock(nodes: Node[], scope: Scope): string;
  };
};

const VARIABLES = ['event', 'events', 'labels', 'firing', 'flow_run', 'deployment', 'automation'] as const;
export type Variables = Record<(typeof VARIABLES)[number], unknown>;

const CONSTANTS = { true: true, false: false, none: null, True: true, False: false, None: null };
const SILENT = new Set(['Set', 'Macro', 'Comment']);

/** An object may carry, under this key, attributes that a template can read but that are not its data. */
export const SHORTHANDS = Symbol('shorthands');

export const isTemplate = (text: string): boolean => /\{[{%#]/.test(text);

function parseTemplate(source: string): Node[] {
  try {
    return parse(tokenize(source)).body!;
  } catch (error) {
    const cause = error instanceof TypeError ? 'it ends too early' : messageOf(error).replace(/\.$/, '');
    throw new UsageError(`The template is not valid (${cause}). Check that each {{ and {% is complete and closed.`);
  }
}

const rootOf = (node: Node): Node => ((node.object ?? node.operand) ? rootOf((node.object ?? node.operand)!) : node);

/** Finds what can be found with no event at hand: bad syntax, and an expression that starts from an unknown name. */
export function checkTemplate(source: string): void {
  const nodes = parseTemplate(source);
  if (nodes.some(({ type }) => type === 'Set' || type === 'Macro')) return;
  const known = [...VARIABLES, ...Object.keys(CONSTANTS)];
  const unknown = nodes
    .map(rootOf)
    .find(({ type, value }) => type === 'Identifier' && !known.includes(value as string));
  if (!unknown) return;
  const hint = didYouMean(unknown.value as string, VARIABLES) || ` It can read: ${VARIABLES.join(', ')}.`;
  throw new UsageError(`A trigger's template has no "${unknown.value as string}".${hint}`);
}

/** Walks the data and the library's copy of it side by side. */
function addShorthands(data: unknown, { value }: Value): void {
  if (Array.isArray(value))
    return value.forEach((item: Value, index) => addShorthands((data as unknown[])[index], item));
  if (!(value instanceof Map)) return;
  const fields = value as Map<string, Value>;
  const object = data as Record<string | symbol, unknown>;
  fields.forEach((field, key) => addShorthands(object[key], field));
  if (!object[SHORTHANDS]) return;
  const shorthands = declare(new Environment(), 'shorthands', object[SHORTHANDS]).value as Map<string, Value>;
  const own = fields.get.bind(fields);
  fields.get = (key) => own(key) ?? shorthands.get(key);
}

function declare(scope: Scope, name: string, data: unknown): Value {
  const copy = scope.set(name, data);
  addShorthands(data, copy);
  return copy;
}

function toJson(result: Value | undefined): Json {
  const value = result?.value;
  if (result?.type === 'NullValue') return null;
  if (value === undefined || typeof value === 'function') {
    throw new Error('it names something that is not there. Correct it, or add "| default(...)"');
  }
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`it gives ${value}`);
  if (Array.isArray(value)) return value.map(toJson);
  if (!(value instanceof Map)) return value as Json;
  return Object.fromEntries([...(value as Map<string, Value>)].map(([key, item]) => [key, toJson(item)]));
}

const asText = (part: Json): string => (typeof part === 'string' ? part : JSON.stringify(part));

/** Left to itself, the library prints nothing for what is missing, and a run would start with a wrong parameter. */
class StrictInterpreter extends Interpreter {
  partsOf(nodes: Node[], scope: Scope): Json[] {
    return nodes.flatMap((node) => {
      const result = this.evaluate(node, scope);
      if (SILENT.has(node.type)) return [];
      // `{{ a if b }}` rightly gives nothing.
      return [node.type === 'SelectExpression' && result.type === 'UndefinedValue' ? '' : toJson(result)];
    });
  }

  override renderBlock(nodes: Node[], scope: Scope): string {
    return this.partsOf(nodes, scope).map(asText).join('');
  }
}

/** Gives a function that renders templates over `variables`. One whole expression keeps its type. */
export function createRenderer(variables: Variables): (source: string) => Json {
  const shared = new Environment();
  for (const [name, data] of Object.entries({ ...CONSTANTS, ...variables })) declare(shared, name, data);
  return (source) => {
    try {
      const parts = new StrictInterpreter().partsOf(parseTemplate(source), new Environment(shared));
      return parts.length === 1 ? parts[0]! : parts.map(asText).join('');
    } catch (error) {
      throw new UsageError(`${source} cannot be rendered: ${messageOf(error).replace(/\.$/, '')}.`);
    }
  };
}
