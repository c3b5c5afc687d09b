import type { ErrorObject } from 'ajv';
import { messageOf, UsageError } from '../../../util/errors.js';
import { jsonOrText } from '../../../core/parameters/coerce.js';
import { didYouMean } from '../../../util/suggest.js';
import type { Problem } from '../../../util/validation/problems.js';
import type { DeploymentSpec } from '../spec.js';

function toProblem({ instancePath, keyword, params, message, parentSchema }: ErrorObject): Problem {
  const path = instancePath.split('/').slice(1);
  if (keyword === 'required') return { path: [...path, String(params.missingProperty)], message: 'It is required.' };
  if (keyword === 'enum') return { path, message: `It must be one of ${JSON.stringify(params.allowedValues)}.` };
  if (keyword !== 'additionalProperties') return { path, message: `It ${message}.` };
  const name = String(params.additionalProperty);
  const known = Object.keys((parentSchema?.properties as object | undefined) ?? {});
  return { path: [...path, name], message: `The flow has no such parameter.${didYouMean(name, known)}` };
}

/** JSON Schema drops a pattern's flags, so only text that fails under all of them is surely wrong. */
function mayMatch(pattern: string, text: string): boolean {
  return ['ims', 'imsu'].some((flags) => {
    try {
      return new RegExp(pattern, flags).test(text);
    } catch {
      return false;
    }
  });
}

/** Text that becomes the right value when the run starts: `"3"` for a number, or a reference to a block. */
function isForLater({ keyword, params, data }: ErrorObject): boolean {
  if (typeof data !== 'string') return false;
  if (data.includes('{{ prefect.blocks.')) return true;
  if (keyword === 'pattern') return mayMatch(String(params.pattern), data);
  const value = jsonOrText(data);
  const kinds = [
    Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value,
    Number.isInteger(value) && 'integer',
  ];
  return keyword === 'type' && [params.type].flat().some((type) => kinds.includes(type as string));
}

/**
 * Where parameters break the deployment's schema. With `partial`, a missing one is no problem: a run may bring it.
 * The flow's own schema is checked again when the run starts.
 */
export async function parameterProblems(
  { parameterSchema, enforceParameterSchema }: DeploymentSpec,
  parameters: Record<string, unknown>,
  { partial = false } = {},
): Promise<Problem[]> {
  if (!parameterSchema || !enforceParameterSchema) return [];
  const { Ajv2020 } = await import('ajv/dist/2020.js');
  const ajv = new Ajv2020({
    allErrors: true,
    verbose: true,
    strict: false,
    logger: false,
    validateSchema: false,
    meta: false,
    unicodeRegExp: false,
  });
  ajv.addFormat('date-time', (text) => !Number.isNaN(Date.parse(text)));
  const { $schema: _dialect, ...schema } = parameterSchema;
  // A misspelt name would otherwise be dropped in silence, and the run would use the default.
  if (schema.properties) schema.additionalProperties ??= false;
  try {
    ajv.validate(schema, JSON.parse(JSON.stringify(parameters, asSchemaSees)));
  } catch (error) {
    throw new UsageError(`The parameters cannot be checked (${messageOf(error)}). Turn enforceParameterSchema off.`);
  }
  return (ajv.errors ?? [])
    .filter(({ keyword, instancePath }) => !(partial && keyword === 'required' && instancePath === ''))
    .filter((error) => !isForLater(error))
    .map(toProblem);
}

function asSchemaSees(_key: string, value: unknown): unknown {
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return Object.fromEntries(value);
  return typeof value === 'bigint' ? Number(value) : value;
}
