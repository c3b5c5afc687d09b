import { setOwn } from '../../src/core/collections/kinds.js';
import type { JsonObject } from '../../src/util/json.js';
import { jsonOrText } from '../../src/core/parameters/coerce.js';
import { describeField, type InputField, typesOf } from '../../src/core/runs/input-fields.js';
import { ask, printNote } from '../output.js';
import { oneLine } from './format.js';

/** Asks for a value that fits `schema`, an object field by field. The flow's own schema judges the whole. */
export function askInput(schema: JsonObject): Promise<unknown> {
  return askValue(schema as InputField, '', true);
}

async function askValue(field: InputField, path: string, isRequired: boolean): Promise<unknown> {
  if (!field.properties || !isRequired) return askLeaf(field, path || 'input', isRequired);
  const value = {};
  for (const [name, inner] of Object.entries(field.properties)) {
    const answer = await askValue(inner, path ? `${path}.${name}` : name, field.required?.includes(name) ?? false);
    if (answer !== undefined) setOwn(value, name, answer);
  }
  return value;
}

async function askLeaf(field: InputField, label: string, isRequired: boolean): Promise<unknown> {
  const types = typesOf(field);
  const hasDefault = field.default !== undefined;
  const kind = describeField(field, isRequired)
    .replace(/^boolean/, 'y/n')
    .replace(/^(array|object)/, 'JSON $&');
  if (field.description) printNote(oneLine(field.description));
  for (;;) {
    const text = await ask(`${label} (${kind}): `);
    if (text === '' && (hasDefault || !isRequired)) return isRequired ? field.default : undefined;
    if (types.includes('boolean') && /^(y|yes|n|no)$/i.test(text.trim())) return /y/i.test(text);
    if (text !== '') return types.includes('string') ? text : jsonOrText(text);
  }
}
