import { percentFormat } from './percent-format.js';
import { str } from './print.js';
import {
  asIndex,
  asNumber,
  asString,
  Dict,
  isNumeric,
  isTuple,
  iterate,
  kindOf,
  limited,
  tuple,
  type Value,
} from './values.js';

export function equals(a: Value, b: Value): boolean {
  if (isNumeric(a) && isNumeric(b)) return compare(a, b) === 0;
  if (Array.isArray(a) && Array.isArray(b)) {
    return isTuple(a) === isTuple(b) && a.length === b.length && a.every((item, index) => equals(item, b[index]));
  }
  if (!(a instanceof Dict && b instanceof Dict)) return a === b;
  return a.size === b.size && [...a].every(([key, item]) => b.has(key) && equals(item, b.get(key)));
}

/** Negative if `a` comes first. */
export function compare(a: Value, b: Value): number {
  if (isNumeric(a) && isNumeric(b)) return Number(asNumber(a) > asNumber(b)) - Number(asNumber(a) < asNumber(b));
  if (typeof a === 'string' && typeof b === 'string') return Number(a > b) - Number(a < b);
  if (!Array.isArray(a) || !Array.isArray(b)) throw new Error(`it compares ${kindOf(a)} with ${kindOf(b)}`);
  const differs = a.findIndex((item, index) => index < b.length && !equals(item, b[index]));
  return differs < 0 ? a.length - b.length : compare(a[differs], b[differs]);
}

function contains(container: Value, item: Value): boolean {
  if (typeof container === 'string') return container.includes(asString(item));
  if (container instanceof Dict && typeof item === 'object' && item !== null)
    throw new Error(`${kindOf(item)} cannot be a key`);
  return container !== undefined && iterate(container).some((other) => equals(item, other));
}

type Operator = (a: Value, b: Value) => Value;

/** Two ints give an int, and any float gives a float. */
const arithmetic =
  (onInts: (a: bigint, b: bigint) => Value, onFloats: (a: number, b: number) => number): Operator =>
  (left, right) => {
    const [a, b] = [asNumber(left), asNumber(right)];
    return typeof a === 'bigint' && typeof b === 'bigint' ? onInts(a, b) : onFloats(Number(a), Number(b));
  };

function divisor(value: Value): Value {
  if (Number(asNumber(value)) === 0) throw new Error('it divides by zero');
  return value;
}

// A remainder has the sign of the divisor.
const intRemainder = (a: bigint, b: bigint): bigint => ((a % b) + b) % b;
function floatRemainder(a: number, b: number): number {
  const rest = a % b;
  if (rest === 0) return b < 0 ? -0 : 0;
  return rest < 0 === b < 0 ? rest : rest + b;
}

function intPower(a: bigint, b: bigint): Value {
  if (b < 0) return Number(divisor(a)) ** Number(b);
  limited(a.toString(2).length * Number(b));
  return a ** b;
}

const sum = arithmetic(
  (a, b) => a + b,
  (a, b) => a + b,
);
const product = arithmetic(
  (a, b) => a * b,
  (a, b) => a * b,
);
const remainder = arithmetic(intRemainder, floatRemainder);
const floorQuotient = arithmetic(
  (a, b) => (a - intRemainder(a, b)) / b,
  (a, b) => Math.round((a - floatRemainder(a, b)) / b) || Math.trunc(a / b),
);

const isSequence = (value: Value): value is string | Value[] => typeof value === 'string' || Array.isArray(value);
const like = (model: Value, items: Value[]): Value[] => (isTuple(model) ? tuple(items) : items);

export function add(a: Value, b: Value): Value {
  if (Array.isArray(a) && Array.isArray(b)) return like(a, [...a, ...b]);
  // Jinja adds only text to text. Stored triggers also add numbers to it.
  const joins = [a, b].some((side) => typeof side === 'string') && [a, b].every((side) => typeof side !== 'object');
  return joins ? str(a) + str(b) : sum(a, b);
}

function multiply(a: Value, b: Value): Value {
  if (!isSequence(a)) return isSequence(b) ? multiply(b, a) : product(a, b);
  const count = limited(asIndex(b));
  limited(a.length * count);
  return typeof a === 'string'
    ? a.repeat(count)
    : like(
        a,
        Array.from({ length: count }).flatMap(() => a),
      );
}

export const OPERATIONS = {
  '==': equals,
  '!=': (a, b) => !equals(a, b),
  '<': (a, b) => compare(a, b) < 0,
  '<=': (a, b) => compare(a, b) <= 0,
  '>': (a, b) => compare(a, b) > 0,
  '>=': (a, b) => compare(a, b) >= 0,
  in: (a, b) => contains(b, a),
  'not in': (a, b) => !contains(b, a),
  '~': (a, b) => [a, b].map((side) => (side === undefined ? '' : str(side))).join(''),
  '+': add,
  '-': arithmetic(
    (a, b) => a - b,
    (a, b) => a - b,
  ),
  '*': multiply,
  '/': (a, b) => Number(asNumber(a)) / Number(divisor(b)),
  '//': (a, b) => floorQuotient(a, divisor(b)),
  '%': (a, b) => (typeof a === 'string' ? percentFormat(a, b) : remainder(a, divisor(b))),
  '**': arithmetic(intPower, (a, b) => a ** b),
} satisfies Record<string, Operator>;
