import { setOwn } from '../../src/collections/kinds.js';
import type { Json, JsonObject } from '../../src/json.js';
import { jsonOrText } from '../../src/parameters/coerce.js';
import { ask, printNote } from '../output.js';
import { oneLine } from './format.js';

/** The parts of a JSON Schema that a prompt can use. */
interface Field {
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: Json[];
  default?: Json;
  anyOf?: Field[];
  properties?: Record<string, Field>;
  required?: string[];
}

/** Asks for a value that fits `schema`, an object field by field. The flow's own schema judges the whole. */
export function askInput(schema: JsonObject): Promise<unknown> {
  return askValue(schema as Field, '', true);
}

async function askValue(field: Field, path: string, isRequired: boolean): Promise<unknown> {
  if (!field.properties || !isRequired) return askLeaf(field, path || 'input', isRequired);
  const value = {};
  for (const [name, inner] of Object.entries(field.properties)) {
    const answer = await askValue(inner, path ? `${path}.${name}` : name, field.required?.includes(name) ?? false);
    if (answer !== undefined) setOwn(value, name, answer);
  }
  return value;
}

async function askLeaf(field: Field, label: string, isRequired: boolean): Promise<unknown> {
  const types = [field, ...(field.anyOf ?? [])].flatMap(({ type = [] }) => type);
  const kind =
    field.enum?.join(' | ') ??
    field.format ??
    (types
      .join(' | ')
      .replace('boolean', 'y/n')
      .replace(/array|object/g, 'JSON $&') ||
      'JSON');
  const hasDefault = field.default !== undefined;
  const fallback = hasDefault ? `, default ${JSON.stringify(field.default)}` : isRequired ? '' : ', optional';
  if (field.description) printNote(oneLine(field.description));
  for (;;) {
    const text = await ask(`${label} (${kind}${fallback}): `);
    if (text === '' && (hasDefault || !isRequired)) return isRequired ? field.default : undefined;
    if (types.includes('boolean') && /^(y|yes|n|no)$/i.test(text.trim())) return /y/i.test(text);
    if (text !== '') return types.includes('string') ? text : jsonOrText(text);
  }
}
