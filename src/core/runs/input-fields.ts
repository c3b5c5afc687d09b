import type { Json } from '../../util/json.js';

/** The parts of a JSON Schema that tell a person what to type. */
export interface InputField {
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: Json[];
  default?: Json;
  anyOf?: InputField[];
  properties?: Record<string, InputField>;
  required?: string[];
}

export const typesOf = (field: InputField): string[] =>
  [field, ...(field.anyOf ?? [])].flatMap(({ type = [] }) => type);

/** Such as `number`, `string, optional` or `eu | us, default "eu"`. */
export function describeField(field: InputField, isRequired: boolean): string {
  const kind = field.enum?.join(' | ') ?? field.format ?? (typesOf(field).join(' | ') || 'JSON');
  if (field.default !== undefined) return `${kind}, default ${JSON.stringify(field.default)}`;
  return isRequired ? kind : `${kind}, optional`;
}

/** One line for each field, nested ones by their path. */
export function fieldLines(field: InputField, path = '', isRequired = true): string[] {
  const own = `${path || 'input'} (${describeField(field, isRequired)})${field.description ? `: ${field.description}` : ''}`;
  const inner = Object.entries(field.properties ?? {}).flatMap(([name, each]) =>
    fieldLines(each, path ? `${path}.${name}` : name, field.required?.includes(name) ?? false),
  );
  return inner.length > 0 && isRequired ? inner : [own, ...inner];
}
