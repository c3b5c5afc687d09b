import { getOwn, isPlainObject } from '../../../core/collections/kinds.js';
import type { FlowOptions } from '../../../core/definitions/options.js';
import { coerce, definitionOf } from '../../../core/parameters/coerce.js';
import type { Schema } from '../../../core/parameters/schema.js';
import { validate } from '../../../core/parameters/validate.js';
import { placeholderFor } from './placeholder.js';

/**
 * The parameters that a flow is drawn with. Defaults apply, and one that is required but not given is a stand-in.
 * A subflow's are not `strict`, since they may be stand-ins already.
 */
export async function sketchParameters(
  name: string,
  options: FlowOptions,
  given: unknown,
  strict: boolean,
): Promise<unknown> {
  const { parameters: schema, validateParameters = true } = options;
  if (!schema || !validateParameters || !isPlainObject(given)) return given;
  const whole = await schema['~standard'].validate(coerce(schema, given));
  if (!whole.issues) return whole.value;
  const shape = definitionOf(schema)?.shape;
  const fields = Object.entries(shape ?? {}).map(async ([key, field]): Promise<[string, unknown]> => {
    const value = getOwn(given, key);
    try {
      return [key, await validate(field as Schema, value, `Flow "${name}" got an invalid "${key}"`)];
    } catch (error) {
      if (value !== undefined && strict) throw error;
      return [key, value ?? placeholderFor(key)];
    }
  });
  if (!shape && strict) return validate(schema, given, `Flow "${name}" got invalid parameters`);
  return { ...given, ...Object.fromEntries(await Promise.all(fields)) };
}
