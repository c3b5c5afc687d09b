import { callBuiltin, findBuiltin } from './builtin.js';
import { FILTERS } from './filters.js';
import { memberOf, sliceOf } from './members.js';
import { DICT_METHODS, TEXT_METHODS } from './methods.js';
import { OPERATIONS } from './operators.js';
import {
  type Binary,
  type Call,
  filterCallOf,
  type Identifier,
  isChained,
  type Member,
  type Syntax,
} from './syntax.js';
import { TESTS } from './tests.js';
import {
  asDict,
  asNumber,
  asString,
  Dict,
  isTruthy,
  iterate,
  type Keywords,
  kindOf,
  tuple,
  type Value,
} from './values.js';

/** The names in reach. A loop or a macro works on a copy, so what it sets stays inside. */
export type Scope = Map<string, Value>;

export function evaluateArguments(nodes: Syntax[], scope: Scope): [args: Value[], keywords: Keywords] {
  const args: Value[] = [];
  const keywords: Keywords = new Map();
  for (const node of nodes) {
    if (node.type === 'KeywordArgumentExpression') keywords.set(node.key.value, evaluate(node.value, scope));
    else if (node.type === 'SpreadExpression') args.push(...iterate(evaluate(node.argument, scope)));
    else if (node.type === 'KeywordSpreadExpression') {
      for (const [key, value] of asDict(evaluate(node.argument, scope))) keywords.set(key, value);
    } else args.push(evaluate(node, scope));
  }
  return [args, keywords];
}

export function applyFilter(subject: Value, filter: Identifier | Call, scope: Scope): Value {
  const { kind, name, negated, args } = filterCallOf(filter);
  const found = findBuiltin(kind, kind === 'test' ? TESTS : FILTERS, name);
  const result = callBuiltin(name, found, subject, ...evaluateArguments(args, scope));
  return negated ? !result : result;
}

const keyOf = ({ computed, property }: Member, scope: Scope): Value =>
  !computed && property.type === 'Identifier' ? property.value : evaluate(property, scope);

function evaluateMember(node: Member, scope: Scope): Value {
  const object = evaluate(node.object, scope);
  if (node.property.type !== 'SliceExpression') return memberOf(object, keyOf(node, scope));
  const { start, stop, step } = node.property;
  const [from, to, by] = [start, stop, step].map((bound) => bound && evaluate(bound, scope));
  return sliceOf(object, from, to, by);
}

export function callValue(callee: Value, args: Value[], keywords: Keywords): Value {
  if (typeof callee !== 'function') throw new Error(`it calls ${kindOf(callee)}`);
  return callee(args, keywords);
}

function evaluateCall({ callee, args }: Call, scope: Scope): Value {
  const given = evaluateArguments(args, scope);
  if (callee.type !== 'MemberExpression') return callValue(evaluate(callee, scope), ...given);
  const object = evaluate(callee.object, scope);
  const name = asString(keyOf(callee, scope));
  if (typeof object === 'string') return callBuiltin(name, findBuiltin('method', TEXT_METHODS, name), object, ...given);
  const member = memberOf(object, name);
  if (typeof member === 'function') return member(...given);
  if (!(object instanceof Dict)) throw new Error(`it calls "${name}" on ${kindOf(object)}`);
  // Stored triggers call this filter as a method.
  if (name === 'dictsort') return callBuiltin(name, FILTERS.dictsort!, object, ...given);
  return callBuiltin(name, findBuiltin('method', DICT_METHODS, name), object, ...given);
}

function evaluateBinary(node: Binary, scope: Scope): Value {
  const operator = node.operator.value;
  const left = evaluate(node.left, scope);
  if (operator === 'and') return isTruthy(left) ? evaluate(node.right, scope) : left;
  if (operator === 'or') return isTruthy(left) ? left : evaluate(node.right, scope);
  const operate = OPERATIONS[operator as keyof typeof OPERATIONS];
  if (isChained(node)) return left && operate(evaluate(node.left.right, scope), evaluate(node.right, scope));
  return operate(left, evaluate(node.right, scope));
}

export function evaluate(node: Syntax, scope: Scope): Value {
  const inner = (child: Syntax): Value => evaluate(child, scope);
  switch (node.type) {
    case 'Identifier':
      return scope.get(node.value);
    case 'StringLiteral':
    case 'FloatLiteral':
      return node.value;
    case 'IntegerLiteral':
      return BigInt(node.value);
    case 'ArrayLiteral':
      return node.value.map(inner);
    case 'TupleLiteral':
      return tuple(node.value.map(inner));
    case 'ObjectLiteral':
      return new Dict([...node.value].map(([key, value]) => [asString(inner(key)), inner(value)]));
    case 'MemberExpression':
      return evaluateMember(node, scope);
    case 'CallExpression':
      return evaluateCall(node, scope);
    case 'BinaryExpression':
      return evaluateBinary(node, scope);
    case 'UnaryExpression':
      if (node.operator.value === 'not') return !isTruthy(inner(node.argument));
      return node.operator.value === '-' ? -asNumber(inner(node.argument)) : asNumber(inner(node.argument));
    case 'FilterExpression':
      return applyFilter(inner(node.operand), node.filter, scope);
    case 'SelectExpression':
      return isTruthy(inner(node.test)) ? inner(node.lhs) : undefined;
    case 'Ternary':
      return inner(isTruthy(inner(node.condition)) ? node.trueExpr : node.falseExpr);
    default:
      throw new Error(`a ${node.type} cannot stand there`);
  }
}
