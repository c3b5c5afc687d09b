import { builtin, callBuiltin, findBuiltin, type Builtin, type Builtins } from './builtin.js';
import { LIST_FILTERS } from './list-filters.js';
import { attributeOf, memberOf } from './members.js';
import { DICT_METHODS } from './methods.js';
import { readFloat, readInteger, roundToEven } from './numbers.js';
import { TEXT_FILTERS } from './text-filters.js';
import { asDict, asIndex, asNumber, asString, isNumeric, isTruthy, iterate, missing, type Value } from './values.js';

function toFloat(value: Value): number | undefined {
  if (value === undefined) throw missing();
  if (typeof value === 'string') return readFloat(value);
  return isNumeric(value) ? Number(value) : undefined;
}

function toInteger(value: Value, fallback: Value = 0n, base: Value = 10n): Value {
  const exact = typeof value === 'string' ? readInteger(value, asIndex(base)) : value;
  if (typeof exact === 'bigint') return exact;
  const float = toFloat(value);
  return float === undefined ? fallback : BigInt(Math.trunc(float));
}

function round(value: Value, precision: Value = 0n, method: Value = 'common'): Value {
  if (method === 'common') return roundToEven(asNumber(value), asIndex(precision));
  if (method !== 'ceil' && method !== 'floor') throw new Error('the method of "round" must be common, ceil or floor');
  const scale = 10 ** asIndex(precision);
  // Adding zero turns -0 into 0.
  return Math[method](Number(asNumber(value)) * scale) / scale + 0;
}

const orDefault = builtin('default_value? boolean?', (value, fallback = '', ifFalsy) =>
  value === undefined || (isTruthy(ifFalsy) && !isTruthy(value)) ? fallback : value,
);

const map: Builtin = {
  call(value, [name, ...args], keywords) {
    if (name !== undefined) {
      const filter = findBuiltin('filter', FILTERS, asString(name));
      return iterate(value).map((item) => callBuiltin(asString(name), filter, item, args, keywords));
    }
    if (!keywords.has('attribute')) throw new Error('"map" needs the name of a filter, or attribute="…"');
    const found = iterate(value).map((item) => attributeOf(item, keywords.get('attribute')));
    return found.map((item) => (item === undefined ? keywords.get('default') : item));
  },
};

function methodAsFilter(name: string): Builtin {
  const method = DICT_METHODS[name]!;
  return { ...method, call: (value, args, keywords) => method.call(asDict(value), args, keywords) };
}

/** What can follow `|`. */
export const FILTERS: Builtins = {
  ...TEXT_FILTERS,
  ...LIST_FILTERS,
  map,
  default: orDefault,
  d: orDefault,
  safe: builtin('', (value) => value),
  int: builtin('default? base?', toInteger),
  float: builtin('default?', (value, fallback = 0) => toFloat(value) ?? fallback),
  round: builtin('precision? method?', round),
  abs: builtin('', (value) => (asNumber(value) < 0 ? -asNumber(value) : asNumber(value))),
  // Prefect's. It gives nothing where the UI's address is not known.
  ui_url: builtin('', (value) => memberOf(asDict(value), 'ui_url') ?? ''),
  // Jinja lacks these. Stored triggers use them.
  bool: builtin('', isTruthy),
  get: methodAsFilter('get'),
  keys: methodAsFilter('keys'),
  values: methodAsFilter('values'),
};
