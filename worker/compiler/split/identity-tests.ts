/* Rewrites comparisons and look-ups by identity, so that one which misses a copy of its object gets a warning. */
import type * as t from '@babel/types';
import { IDENTITY_GLOBAL, LOOK_UPS } from '../../../src/core/runs/identity.js';
import { applyEdits, type Edit } from './edits.js';
import type { Split } from './split.js';
import { parseFile, walk } from './syntax.js';

const MAY_TEST = new RegExp(`[=!]==|\\bswitch\\b|Object\\.is\\b|\\.(${LOOK_UPS.join('|')})\\b`);
const COMMENTS = /\/\/.*|\/\*[^]*?\*\//g;

const insertion = (at: number, text: string): Edit => ({ start: at, end: at, text });

function mayBeObject(node: t.Node): boolean {
  if (node.type === 'Identifier') return node.name !== 'undefined';
  if (node.type === 'MemberExpression' && node.property.type === 'Identifier') return node.property.name !== 'length';
  return !/Literal$|^(Unary|Binary|Update)Expression$|^SpreadElement$/.test(node.type);
}

function editsOfComparison({ start, end, left, right, operator }: t.BinaryExpression, source: string): Edit[] {
  if ((operator !== '===' && operator !== '!==') || !mayBeObject(left) || !mayBeObject(right)) return [];
  const between = source.slice(left.end!, right.start!).replace(COMMENTS, (comment) => ' '.repeat(comment.length));
  const at = left.end! + between.indexOf(operator);
  return [
    insertion(start!, ` ${operator === '!==' ? '!' : ''}${IDENTITY_GLOBAL}.isSame(`),
    { start: at, end: at + operator.length, text: ',' },
    insertion(end!, ')'),
  ];
}

/** The cases are evaluated as before, in order and only until one matches. */
function editsOfSwitch({ discriminant, cases }: t.SwitchStatement): Edit[] {
  const tests = cases.flatMap(({ test }) => test ?? []);
  if (tests.length === 0 || !tests.every((test) => test.type === 'Identifier' || test.type === 'MemberExpression'))
    return [];
  const wrap = ({ start, end }: t.Node, method: string): Edit[] => [
    insertion(start!, ` ${IDENTITY_GLOBAL}.${method}((`),
    insertion(end!, '))'),
  ];
  return [...wrap(discriminant, 'switchOn'), ...tests.flatMap((test) => wrap(test, 'switchCase'))];
}

function editsOfObjectIs({ callee }: t.CallExpression, source: string): Edit[] {
  const isObjectIs =
    callee.end! - callee.start! === 'Object.is'.length && source.startsWith('Object.is', callee.start!);
  return isObjectIs ? [{ start: callee.start!, end: callee.end!, text: `${IDENTITY_GLOBAL}.is` }] : [];
}

function editsOfLookUp({ callee, arguments: args }: t.CallExpression, modules: Set<string>): Edit[] {
  if (callee.type !== 'MemberExpression' || callee.computed || args.length !== 1 || !mayBeObject(args[0]!)) return [];
  const { object, property } = callee;
  if (property.type !== 'Identifier' || !LOOK_UPS.some((name) => name === property.name)) return [];
  if (object.type === 'Super' || (object.type === 'Identifier' && modules.has(object.name))) return [];
  return [insertion(object.start!, ` ${IDENTITY_GLOBAL}.watch(`), insertion(object.end!, ')')];
}

/** The linker would keep the whole of a module that is passed to a function. */
const modulesIn = ({ body }: t.Program): Set<string> =>
  new Set(
    body
      .flatMap((statement) => (statement.type === 'ImportDeclaration' ? statement.specifiers : []))
      .flatMap(({ type, local }) => (type === 'ImportSpecifier' ? [] : [local.name])),
  );

function rewrite(source: string, file: string): string {
  if (file.includes('node_modules') || !MAY_TEST.test(source)) return source;
  const { program } = parseFile(source, file);
  const modules = modulesIn(program);
  const edits: Edit[] = [];
  const decorators = new Set<t.Node>();
  walk(program, (node) => {
    // A decorator may not be any expression.
    if (node.type === 'Decorator') decorators.add(node.expression);
    if (decorators.has(node)) return;
    if (node.type === 'BinaryExpression') edits.push(...editsOfComparison(node, source));
    if (node.type === 'CallExpression') edits.push(...editsOfObjectIs(node, source), ...editsOfLookUp(node, modules));
    if (node.type === 'SwitchStatement') edits.push(...editsOfSwitch(node));
  });
  return applyEdits(source, edits);
}

export const withIdentityTests = (split: Split): Split => ({
  ...split,
  sources: new Map([...split.sources].map(([file, source]) => [file, rewrite(source, file)])),
});
