import { builtin, callBuiltin, findBuiltin, type Builtin, type Builtins } from './builtin.js';
import { attributeOf } from './members.js';
import { pairsOf } from './methods.js';
import { add, compare, equals } from './operators.js';
import { repr, str } from './print.js';
import { TESTS } from './tests.js';
import { asDict, asString, isTruthy, iterate, type Value } from './values.js';

/** What an item is sorted or told apart by. */
const keyBy =
  (attribute: Value, caseSensitive: Value) =>
  (item: Value): Value => {
    const key = attributeOf(item, attribute);
    return typeof key === 'string' && !isTruthy(caseSensitive) ? key.toLowerCase() : key;
  };

function sorted(items: Value[], keyOf: (item: Value) => Value, reverse: Value): Value[] {
  const direction = isTruthy(reverse) ? -1 : 1;
  return items.sort((a, b) => direction * compare(keyOf(a), keyOf(b)));
}

function sort(value: Value, reverse: Value, caseSensitive: Value, attribute: Value): Value[] {
  const paths = typeof attribute === 'string' ? attribute.split(',') : [attribute];
  return sorted(iterate(value), (item) => paths.map((path) => keyBy(path, caseSensitive)(item)), reverse);
}

function dictsort(value: Value, caseSensitive: Value, by: Value = 'key', reverse?: Value): Value[] {
  if (by !== 'key' && by !== 'value') throw new Error('"dictsort" sorts by "key" or "value"');
  return sorted(pairsOf(asDict(value)), keyBy(by === 'key' ? 0n : 1n, caseSensitive), reverse);
}

function unique(value: Value, caseSensitive: Value, attribute: Value): Value[] {
  const firsts = new Map<string, Value>();
  for (const item of iterate(value)) {
    const key = keyBy(attribute, caseSensitive)(item);
    // 1, 1.0 and true are one key.
    const isWhole = typeof key !== 'string' && typeof key !== 'object' && equals(key, Math.trunc(Number(key)));
    const identity = isWhole ? String(BigInt(key as bigint)) : repr(key);
    if (!firsts.has(identity)) firsts.set(identity, item);
  }
  return [...firsts.values()];
}

const extreme = (reverse: boolean): Builtin =>
  builtin(
    'case_sensitive? attribute?',
    (value, caseSensitive, attribute) => sorted(iterate(value), keyBy(attribute, caseSensitive), reverse)[0],
  );

function sum(value: Value, attribute: Value, start: Value = 0n): Value {
  const terms = iterate(value).map((item) => attributeOf(item, attribute));
  if (terms.some((term) => typeof term === 'string')) throw new Error('it sums text. Put map("float") before "sum"');
  return terms.reduce(add, start);
}

/** `separator` is the name that stored triggers give to `d`. */
function join(value: Value, glue: Value, attribute: Value, separator: Value): string {
  return iterate(value)
    .map((item) => str(attributeOf(item, attribute)))
    .join(str(glue ?? separator ?? ''));
}

const selection = ({ keeps, byAttribute }: { keeps: boolean; byAttribute: boolean }): Builtin => ({
  call(value, args, keywords) {
    const [attribute, name, ...rest] = byAttribute ? args : [null, ...args];
    const test = name === undefined ? undefined : findBuiltin('test', TESTS, asString(name));
    return iterate(value).filter((item) => {
      const subject = attributeOf(item, attribute);
      return isTruthy(test ? callBuiltin(asString(name), test, subject, rest, keywords) : subject) === keeps;
    });
  },
});

const length = builtin('', (value) => BigInt(iterate(value).length));

export const LIST_FILTERS: Builtins = {
  length,
  count: length,
  list: builtin('', iterate),
  first: builtin('', (value) => iterate(value)[0]),
  last: builtin('', (value) => iterate(value).at(-1)),
  reverse: builtin('', (value) =>
    typeof value === 'string' ? [...value].reverse().join('') : iterate(value).reverse(),
  ),
  items: builtin('', (value) => pairsOf(asDict(value))),
  sort: builtin('reverse? case_sensitive? attribute?', sort),
  dictsort: builtin('case_sensitive? by? reverse?', dictsort),
  unique: builtin('case_sensitive? attribute?', unique),
  min: extreme(false),
  max: extreme(true),
  sum: builtin('attribute? start?', sum),
  join: builtin('d? attribute? separator?', join),
  select: selection({ keeps: true, byAttribute: false }),
  reject: selection({ keeps: false, byAttribute: false }),
  selectattr: selection({ keeps: true, byAttribute: true }),
  rejectattr: selection({ keeps: false, byAttribute: true }),
};
