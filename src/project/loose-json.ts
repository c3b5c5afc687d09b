import { UsageError } from '../util/errors.js';
import type { Json } from '../util/json.js';

/** A value from the command line: JSON if it is JSON, and otherwise text. `1.10` and long ids stay text. */
export function looseJson(text: string): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch {
    if (!/^\s*(\{\s*["']|\[\s*["'{[])/.test(text)) return text;
    throw new UsageError(
      'The value starts like JSON but is not valid JSON. Correct it, or put it in JSON quotes as text.',
    );
  }
  return typeof value === 'number' && String(value) !== text.trim() ? text : value;
}
