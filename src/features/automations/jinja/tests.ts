import { builtin, type Builtins } from './builtin.js';
import { equals, OPERATIONS } from './operators.js';
import { str } from './print.js';
import { asNumber, Dict, isNumeric, type Value } from './values.js';

const leaves = (value: Value, divisor: Value, rest: bigint): boolean =>
  equals(OPERATIONS['%'](asNumber(value), divisor), rest);
const isCollection = (value: Value): boolean =>
  typeof value === 'string' || Array.isArray(value) || value instanceof Dict;

const COMPARISONS = {
  '==': 'eq equalto',
  '!=': 'ne',
  '<': 'lt lessthan',
  '<=': 'le',
  '>': 'gt greaterthan',
  '>=': 'ge',
};

const comparisons = Object.entries(COMPARISONS).flatMap(([operator, names]) =>
  [operator, ...names.split(' ')].map(
    (name) => [name, builtin('other', OPERATIONS[operator as keyof typeof COMPARISONS])] as const,
  ),
);

/** What can follow `is`. */
export const TESTS: Builtins = {
  ...Object.fromEntries(comparisons),
  in: builtin('seq', OPERATIONS.in),
  sameas: builtin('other', (value, other) => value === other),
  defined: builtin('', (value) => value !== undefined),
  undefined: builtin('', (value) => value === undefined),
  none: builtin('', (value) => value === null),
  true: builtin('', (value) => value === true),
  false: builtin('', (value) => value === false),
  boolean: builtin('', (value) => typeof value === 'boolean'),
  integer: builtin('', (value) => typeof value === 'bigint'),
  float: builtin('', (value) => typeof value === 'number'),
  number: builtin('', isNumeric),
  string: builtin('', (value) => typeof value === 'string'),
  mapping: builtin('', (value) => value instanceof Dict),
  iterable: builtin('', isCollection),
  sequence: builtin('', isCollection),
  callable: builtin('', (value) => typeof value === 'function'),
  odd: builtin('', (value) => leaves(value, 2n, 1n)),
  even: builtin('', (value) => leaves(value, 2n, 0n)),
  divisibleby: builtin('num', (value, divisor) => leaves(value, divisor, 0n)),
  lower: builtin('', (value) => value !== undefined && /\p{Ll}/u.test(str(value)) && !/\p{Lu}/u.test(str(value))),
  upper: builtin('', (value) => value !== undefined && /\p{Lu}/u.test(str(value)) && !/\p{Ll}/u.test(str(value))),
};
