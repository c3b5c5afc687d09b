import type { Json, JsonObject } from '../../../util/json.js';
import type { ProblemPath } from '../../../util/validation/problems.js';
import type { Accepts } from './template.js';

const isSchema = (value: Json | undefined): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const field = (owner: Json | undefined, key: string | number): Json | undefined =>
  typeof owner === 'object' && owner !== null && Object.hasOwn(owner, key) ? (owner as JsonObject)[key] : undefined;

/** The plain schemas of which a value must fit one. `{}` stands for whatever is not known. */
function alternatives(schema: Json | undefined, root: JsonObject, seen: Json[] = []): JsonObject[] {
  if (!isSchema(schema) || seen.includes(schema)) return [{}];
  const { $ref: reference, anyOf, oneOf } = schema;
  const inner =
    typeof reference === 'string'
      ? [reference.split('/').slice(1).reduce<Json | undefined>(field, root)]
      : (anyOf ?? oneOf);
  return Array.isArray(inner) ? inner.flatMap((one) => alternatives(one, root, [...seen, schema])) : [schema];
}

const typeOf = (value: Json): string => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

function admits({ type }: JsonObject, name: string): boolean {
  return type === undefined || [type].flat().some((one) => (one === 'integer' ? 'number' : one) === name);
}

function schemasAt(root: JsonObject, path: ProblemPath): JsonObject[] {
  let schemas = alternatives(root, root);
  for (const step of path) {
    const isIndex = typeof step === 'number';
    const inner = (schema: JsonObject): Json | undefined =>
      isIndex
        ? (field(schema.prefixItems, step) ?? schema.items)
        : (field(schema.properties, step) ?? schema.additionalProperties);
    const containers = schemas.filter((schema) => admits(schema, isIndex ? 'array' : 'object'));
    schemas = containers.flatMap((schema) => alternatives(inner(schema), root));
  }
  return schemas;
}

/** Judges by type alone what a flow's JSON Schema takes at `path` in its parameters. */
export function acceptedAt(schema: JsonObject, path: ProblemPath): Accepts {
  const schemas = schemasAt(schema, path);
  // A Date is text in the schema, and the flow may also take it as a number.
  return (value) => schemas.some((one) => one.format === 'date-time' || admits(one, typeOf(value)));
}
