import { getOwn, isPlainObject } from '../collections/kinds.js';
import type { Schema } from './schema.js';

/** The parts of zod 4's definitions that say what shape a value should have. */
interface ZodDefinition {
  type: string;
  shape?: Record<string, Schema>;
  catchall?: Schema;
  element?: Schema;
  items?: Schema[];
  rest?: Schema | null;
  options?: Schema[];
  keyType?: Schema;
  valueType?: Schema;
  innerType?: Schema;
  in?: Schema;
  left?: Schema;
  right?: Schema;
  getter?: () => Schema;
  values?: unknown[];
  entries?: Record<string, unknown>;
}

export const definitionOf = (schema: Schema | null | undefined): ZodDefinition | undefined =>
  (schema as { _zod?: { def: ZodDefinition } } | undefined)?._zod?.def;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

function toNumber(text: string): unknown {
  const losesDigits = /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text));
  return DECIMAL.test(text) && !losesDigits ? Number(text) : text;
}

/** A time with no zone is UTC, so that it means the same on every worker. */
function toDate(text: string): unknown {
  const [, day, time = '00:00', zone = 'Z'] = ISO_DATE.exec(text) ?? [];
  // Date would read February 30 as March 2.
  if (!day || !new Date(day).toJSON()?.startsWith(day)) return text;
  const date = new Date(`${day}T${time}${zone}`);
  return Number.isNaN(date.getTime()) ? text : date;
}

export function jsonOrText(text: string): unknown {
  try {
    return DECIMAL.test(text) && toNumber(text) === text ? text : JSON.parse(text);
  } catch {
    return text;
  }
}

function accepts(schema: Schema, value: unknown): boolean {
  const validation = schema['~standard'].validate(value);
  return !('then' in validation) && !validation.issues;
}

function coerceScalar({ type, values, entries }: ZodDefinition, value: unknown): unknown {
  if (type === 'bigint' && Number.isSafeInteger(value)) return BigInt(value as number);
  if (type === 'boolean' && (value === 0 || value === 1)) return value === 1;
  if (typeof value !== 'string') return value;
  const text = value.trim();
  if (type === 'number') return toNumber(text);
  if (type === 'bigint') return /^[+-]?\d+$/.test(text) ? BigInt(text) : value;
  if (type === 'date') return toDate(text);
  if (type === 'null') return text === 'null' ? null : value;
  if (type === 'boolean') return /^(true|yes|on|1)$/i.test(text) || (/^(false|no|off|0)$/i.test(text) ? false : value);
  const choices = values ?? Object.values(entries ?? {}).filter((choice) => typeof choice === 'number');
  return choices.includes(value) ? value : (choices.find((choice) => String(choice) === text) ?? value);
}

function coerceCollection(definition: ZodDefinition, given: unknown): unknown {
  const value = typeof given === 'string' && /^\s*[[{]/.test(given) ? jsonOrText(given) : given;
  const { type, shape = {}, element, items, rest, keyType, valueType, catchall } = definition;
  if (Array.isArray(value) && type !== 'map') {
    const coerced = value.map((item, index) => coerce(element ?? valueType ?? items?.[index] ?? rest, item));
    return type === 'set' ? new Set(coerced) : coerced;
  }
  if (!isPlainObject(value)) return value;
  const fields = Object.entries(value).map(([key, field]): [string, unknown] => {
    return [key, coerce((getOwn(shape, key) as Schema | undefined) ?? valueType ?? catchall, field)];
  });
  return type === 'map'
    ? new Map(fields.map(([key, field]) => [coerce(keyType, key), field]))
    : Object.fromEntries(fields);
}

/** Moves a value toward what a schema wants, where its meaning is beyond doubt. The rest is left for zod to refuse. */
export function coerce(schema: Schema | null | undefined, value: unknown): unknown {
  const definition = definitionOf(schema);
  if (!definition || value === undefined || value === null) return value;
  const { type, options, left, right } = definition;
  const inner = definition.innerType ?? definition.in ?? definition.getter?.();
  if (inner) {
    const coerced = coerce(inner, value);
    return type === 'nullable' && coerced === 'null' && !accepts(inner, coerced) ? null : coerced;
  }
  if (left) return coerce(right, coerce(left, value));
  if (options) {
    if (accepts(schema!, value)) return value;
    const candidates = options.map((option) => coerce(option, value));
    const index = candidates.findIndex((candidate, position) => accepts(options[position]!, candidate));
    return index < 0 ? value : candidates[index];
  }
  const isCollection = ['object', 'array', 'tuple', 'record', 'set', 'map'].includes(type);
  return isCollection ? coerceCollection(definition, value) : coerceScalar(definition, value);
}
