import { didYouMean } from '../../util/suggest.js';
import type { Body } from './definition.js';
import { destructuredKeys } from './named-arguments.js';
import type { FlowOptions } from './options.js';
import { definitionOf } from '../parameters/coerce.js';

const NAME = /^[A-Za-z_$][\w$]*$/;

/**
 * A message for each given parameter that a flow would ignore. Its schema decides, or else its function's first
 * parameter, which is weaker evidence: the function may still read `runtime.flowRun.parameters`.
 */
export function unreadParameters(
  fn: Body,
  options: Pick<FlowOptions, 'parameters' | 'validateParameters'>,
  parameters: unknown,
): { messages: string[]; bySchema: boolean } {
  const bySchema = Boolean(options.parameters);
  const known = bySchema ? keysOfSchema(options.parameters) : destructuredKeys(fn);
  if (!known || options.validateParameters === false) return { messages: [], bySchema };
  const problem = bySchema ? 'There is no parameter' : "The flow's function does not take a parameter";
  const messages = Object.keys(parameters ?? {})
    .filter((key) => !known.includes(key) && (bySchema || NAME.test(key)))
    .map((key) => `${problem} "${key}".${didYouMean(key, known)}`);
  return { messages, bySchema };
}

function keysOfSchema(schema: FlowOptions['parameters']): string[] | undefined {
  const { shape, catchall } = definitionOf(schema) ?? {};
  return shape && !catchall ? Object.keys(shape) : undefined;
}
