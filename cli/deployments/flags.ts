import type { Json, JsonObject } from '../../src/util/json.js';
import { jsonOrText } from '../../src/core/parameters/coerce.js';
import { keyValuePairs } from '../repeated-option.js';

/** Anything but digits becomes NaN, which the setting's own check refuses by name. */
export const toCount = (text: string): number => (/^\d+$/.test(text) ? Number(text) : NaN);

/** Reads `KEY=VALUE` flags. `env.NAME=VALUE` sets one environment variable, whose value stays text. */
export function readJobVariableFlags(flags: string[] = []): JsonObject {
  const variables = new Map<string, Json>();
  for (const [key, value] of keyValuePairs('--job-variable', flags)) {
    if (!key.startsWith('env.')) variables.set(key, jsonOrText(value) as Json);
    else variables.set('env', { ...(variables.get('env') as JsonObject | undefined), [key.slice(4)]: value });
  }
  return Object.fromEntries(variables);
}
