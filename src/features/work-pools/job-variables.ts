import { UsageError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import { jsonObject } from '../../util/validation/checks.js';

export function readJobVariables(value: unknown): JsonObject {
  const variables = jsonObject(value);
  const { env, working_dir: directory } = variables;
  if ('workingDir' in variables) throw new UsageError('Job variables keep their YAML names. Write working_dir.');
  if (directory != null && typeof directory !== 'string') throw new UsageError('working_dir must be a path.');
  // A template may stand for the whole object.
  if (env == null || (typeof env === 'string' && env.includes('{{'))) return variables;
  if (typeof env !== 'object' || Array.isArray(env)) throw new UsageError('env must be an object of names and values.');
  const badName = Object.keys(env).find((name) => name === '' || name.includes('=') || name.includes('\0'));
  if (badName !== undefined) throw new UsageError(`"${badName}" cannot be the name of an environment variable.`);
  return variables;
}

/** Later layers win. `env` is merged name by name, and a null there unsets the name. */
export function mergeJobVariables(...layers: JsonObject[]): JsonObject & { env: JsonObject } {
  const env = Object.fromEntries(layers.flatMap((layer) => Object.entries(jsonObject(layer.env ?? {}))));
  return { ...Object.fromEntries(layers.flatMap((layer) => Object.entries(layer))), env };
}
