import { messageOf, UsageError } from '../../../util/errors.js';
import type { Json } from '../../../util/json.js';
import { checkSyntax, type KnownNames } from '../jinja/check.js';
import { Execution } from '../jinja/execute.js';
import { GLOBALS } from '../jinja/globals.js';
import { str } from '../jinja/print.js';
import { parseTemplate } from '../jinja/syntax.js';
import { toData, toValue, type Value } from '../jinja/values.js';

const VARIABLES = {
  event: 'id event occurred received resource related payload resource_in_role resources_in_role'.split(' '),
  events: null,
  labels: null,
  firing: ['triggered', 'triggering_labels', 'reason', 'id', 'folded'],
  flow_run: ['id', 'name', 'state', 'ui_url'],
  deployment: ['id', 'name'],
  automation: ['id', 'name'],
} satisfies KnownNames;

/** A deployment's trigger has no `flow`: stored templates rely on that. */
export const ACTION_VARIABLES: KnownNames = { ...VARIABLES, flow: ['id', 'name'] };

export type Variables = Record<keyof typeof VARIABLES, unknown> & { flow?: unknown };

/** Whether the place that a template fills takes a value of this type. */
export type Accepts = (value: Json) => boolean;

export const isTemplate = (text: string): boolean => /\{[{%#]/.test(text);

const asSentence = (error: unknown): string => messageOf(error).replace(/(?<![.?])$/, '.');

/** Finds what can be found with no event at hand. */
export function checkTemplate(source: string, known: KnownNames = VARIABLES): void {
  const template = parseTemplate(source);
  try {
    checkSyntax(template, known);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(`The template can never be rendered: ${asSentence(error)}`);
  }
}

const printAsJson = (value: Value): string => (typeof value === 'string' ? value : JSON.stringify(toData(value)));

function render(source: string, scope: Map<string, Value>, accepts: Accepts): Json {
  const takesText = accepts('');
  // Text that stands for a list or a flag is read as JSON later, which `True` and `['a']` are not.
  const print = takesText ? str : printAsJson;
  const outputs = new Execution(print).outputs(parseTemplate(source), scope);
  if (outputs.length === 1) {
    const data = toData(outputs[0]);
    if (!takesText || accepts(data)) return data;
  }
  return outputs.map(print).join('');
}

export function renderText(source: string, variables: Variables): string {
  return createRenderer(variables)(source, (value) => typeof value === 'string') as string;
}

/** Gives a function that renders templates over `variables`. One whole expression keeps its type, unless only text will do. */
export function createRenderer(variables: Variables): (source: string, accepts: Accepts) => Json {
  const values = Object.entries(variables).map(([name, data]) => [name, toValue(data)] as const);
  return (source, accepts) => {
    try {
      return render(source, new Map([...Object.entries(GLOBALS), ...values]), accepts);
    } catch (error) {
      throw new UsageError(`${source} cannot be rendered: ${asSentence(error)}`);
    }
  };
}
