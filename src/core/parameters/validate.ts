import { brandError, TenutoError } from '../../util/errors.js';
import type { Json } from '../../util/json.js';
import { encodeValue } from '../values/encode.js';
import { coerce } from './coerce.js';
import type { Issue, Schema } from './schema.js';

/** A flow's parameters, or a paused run's input, do not fit their schema or are too large. */
export class ParameterError extends TenutoError {}
brandError(ParameterError, 'ParameterError');

const MAX_PARAMETER_BYTES = 512 * 1024;

function describe({ path = [], message }: Issue): string {
  const field = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
  const hint = message.endsWith('expected array, received string') ? ' (a list is JSON: ["a", "b"])' : '';
  return (field ? `${field}: ${message}` : message) + hint;
}

/** Coerces, then checks. `subject` starts the message: `Flow "a" got invalid parameters`. */
export async function validate(schema: Schema, value: unknown, subject: string): Promise<unknown> {
  const validation = await schema['~standard'].validate(coerce(schema, value));
  if (!validation.issues) return validation.value;
  throw new ParameterError(`${subject}: ${validation.issues.map(describe).join('; ')}`);
}

export function checkParameterSize(flowName: string, encoded: Json): Json {
  const text = JSON.stringify(encoded);
  const bytes = text.length * 3 <= MAX_PARAMETER_BYTES ? text.length : new TextEncoder().encode(text).length;
  if (bytes <= MAX_PARAMETER_BYTES) return encoded;
  throw new ParameterError(
    `The parameters of flow "${flowName}" take ${Math.ceil(bytes / 1024)} KB, and the limit is 512 KB. ` +
      'Pass a path or a key, and load the data in a task.',
  );
}

export function encodeParameters(flowName: string, parameters: unknown = {}): Json {
  const owner = `The parameters of flow "${flowName}"`;
  return checkParameterSize(flowName, encodeValue(parameters, { owner, root: 'parameters' }));
}
