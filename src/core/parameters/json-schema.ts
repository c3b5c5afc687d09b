import type { JsonObject } from '../../util/json.js';
import type { Schema } from './schema.js';

interface JsonSchemaSource {
  jsonSchema?: { input(options: object): JsonObject };
}

interface Override {
  zodSchema: { _zod: { def: { type: string } } };
  jsonSchema: JsonObject;
}

function override({ zodSchema, jsonSchema }: Override): void {
  if (zodSchema._zod.def.type === 'date') Object.assign(jsonSchema, { type: 'string', format: 'date-time' });
}

/** A description of the input for people and forms. The schema itself still decides what is valid. */
export function inputSchemaOf(schema: Schema): JsonObject {
  try {
    const options = { target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any', override } };
    const { $schema: _, ...described } = (schema['~standard'] as JsonSchemaSource).jsonSchema!.input(options);
    return JSON.parse(JSON.stringify(described)) as JsonObject;
  } catch {
    return {};
  }
}
