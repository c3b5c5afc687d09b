import type { Command } from 'commander';
import { getOwn, isPlainObject } from '../src/core/collections/kinds.js';
import { messageOf, UsageError } from '../src/util/errors.js';
import type { Json } from '../src/util/json.js';
import { coerce, definitionOf, jsonOrText } from '../src/core/parameters/coerce.js';
import type { Schema } from '../src/core/parameters/schema.js';
import { decodeValue } from '../src/core/values/decode.js';
import { collect, keyValuePairs } from './repeated-option.js';

export interface ParameterFlags {
  param?: string[];
  params?: string;
}

export function addParameterFlags(command: Command): Command {
  return command
    .option('-p, --param <key=value>', 'one parameter; may be repeated', collect)
    .option('--params <json>', 'parameters as a JSON object');
}

function parseJsonFlag(flag: string, text: string): unknown {
  try {
    return decodeValue(JSON.parse(text) as Json);
  } catch (error) {
    throw new UsageError(`${flag} is not valid JSON (${messageOf(error)}). Quote it for the shell: '{"key": "value"}'`);
  }
}

/** A value stays text if its schema takes it so (`-p zip=01234`). Else it is JSON, if it reads as JSON. */
async function valueOf(text: string, schema: Schema | undefined): Promise<unknown> {
  const isTyped = schema && !['any', 'unknown'].includes(definitionOf(schema)?.type ?? 'any');
  const fitsAsText = isTyped && !(await schema['~standard'].validate(coerce(schema, text))).issues;
  const parsed = jsonOrText(text);
  const isQuoted = typeof parsed === 'string';
  return (fitsAsText || (isTyped && typeof parsed === 'number')) && !isQuoted ? text : parsed;
}

export async function parametersOf(flags: ParameterFlags, schema?: Schema): Promise<Record<string, unknown>> {
  const base = flags.params === undefined ? {} : parseJsonFlag('--params', flags.params);
  if (!isPlainObject(base)) throw new UsageError(`--params must be a JSON object, such as '{"key": "value"}'.`);
  const shape = definitionOf(schema)?.shape ?? {};
  const given = keyValuePairs('--param', flags.param);
  const [twice] = given.find(([key], index) => given.findIndex(([other]) => other === key) < index) ?? [];
  if (twice) throw new UsageError(`The parameter "${twice}" is given twice. A list is JSON: -p '${twice}=["a", "b"]'`);
  const pairs = given.map(async ([key, text]) => {
    return [key, await valueOf(text, getOwn(shape, key) as Schema | undefined)] as const;
  });
  return { ...base, ...Object.fromEntries(await Promise.all(pairs)) };
}
