import { didYouMean } from '../../../util/suggest.js';
import { argumentProblem, type Builtins, findBuiltin } from './builtin.js';
import { FILTERS } from './filters.js';
import { GLOBALS } from './globals.js';
import { DICT_METHODS, TEXT_METHODS } from './methods.js';
import { type Call, filterCallOf, type Identifier, type Member, type Syntax } from './syntax.js';
import { TESTS } from './tests.js';

/** The variables that a template is given, each with its attributes where those are fixed. */
export type KnownNames = Record<string, readonly string[] | null>;

const METHODS: Builtins<never> = { ...TEXT_METHODS, ...DICT_METHODS, dictsort: FILTERS.dictsort! };

/** Filters that name a test or another filter, and in which argument. */
const NAMING_FILTERS = new Map<string, ['filter' | 'test', number]>([
  ['map', ['filter', 0]],
  ['select', ['test', 0]],
  ['reject', ['test', 0]],
  ['selectattr', ['test', 1]],
  ['rejectattr', ['test', 1]],
]);

const TABLES = { filter: FILTERS, test: TESTS, method: METHODS };

/** The nodes directly inside one, without those that only spell the name of an attribute, filter or argument. */
function childrenOf(node: Syntax): Syntax[] {
  if (node.type === 'MemberExpression') return node.computed ? [node.object, node.property] : [node.object];
  if (node.type === 'KeywordArgumentExpression') return [node.value];
  if (node.type === 'ObjectLiteral') return [...node.value].flat();
  if (node.type === 'FilterExpression') return [node.operand, ...filterCallOf(node.filter).args];
  if (node.type === 'FilterStatement') return [...node.body, ...filterCallOf(node.filter).args];
  const fields = Object.entries(node).flatMap(([key, field]): unknown => (key === 'operator' ? [] : field));
  return fields.filter((field): field is Syntax => typeof field === 'object' && field !== null);
}

function targetNames(target: Syntax): string[] {
  if (target.type === 'TupleLiteral') return target.value.flatMap(targetNames);
  if (target.type === 'KeywordArgumentExpression') return [target.key.value];
  return target.type === 'Identifier' ? [target.value] : [];
}

function namesBoundBy(node: Syntax): string[] {
  if (node.type === 'Set') return targetNames(node.assignee);
  if (node.type === 'For') return ['loop', ...targetNames(node.loopvar)];
  if (node.type === 'Macro') return ['caller', 'varargs', 'kwargs', ...[node.name, ...node.args].flatMap(targetNames)];
  return node.type === 'CallStatement' ? (node.callerArgs ?? []).flatMap(targetNames) : [];
}

const allNodes = (node: Syntax): Syntax[] => [node, ...childrenOf(node).flatMap(allNodes)];

function checkCall(kind: keyof typeof TABLES, name: string, args: Syntax[]): void {
  const found = findBuiltin<never>(kind, TABLES[kind], name);
  if (args.some(({ type }) => type.endsWith('SpreadExpression'))) return;
  const keywords = args.flatMap((arg) => (arg.type === 'KeywordArgumentExpression' ? [arg.key.value] : []));
  const problem = argumentProblem(found, args.length - keywords.length, keywords);
  if (problem) throw new Error(`the ${kind} "${name}" ${problem}`);
}

function checkFilter(filter: Identifier | Call): void {
  const { kind, name, args } = filterCallOf(filter);
  checkCall(kind, name, args);
  const [namedKind, position = 0] = NAMING_FILTERS.get(name) ?? [];
  const named = args[position];
  if (namedKind && named?.type === 'StringLiteral') checkCall(namedKind, named.value, args.slice(position + 1));
}

const attributeName = ({ property, computed }: Member): string | undefined =>
  property.type === (computed ? 'StringLiteral' : 'Identifier') ? (property as Identifier).value : undefined;

const pathOf = (node: Syntax): Syntax[] => (node.type === 'MemberExpression' ? [node, ...pathOf(node.object)] : [node]);

/** The names and attributes that a node allows to be missing, or that are not data. */
function excusedBy(node: Syntax): Syntax[] {
  if (node.type === 'CallExpression') return node.callee.type === 'MemberExpression' ? [node.callee] : [];
  if (node.type !== 'FilterExpression') return [];
  const { name } = filterCallOf(node.filter);
  if (name === 'defined' || name === 'undefined') return pathOf(node.operand);
  return name === 'default' || name === 'd' ? pathOf(node.operand).slice(0, -1) : [];
}

const hint = (name: string, known: readonly string[]): string =>
  didYouMean(name, known) || ` It has: ${known.join(', ')}.`;

/** Throws for what no data could mend: an unknown name, attribute, filter, test or method, or wrong arguments. */
export function checkSyntax(template: Syntax[], variables: KnownNames): void {
  const nodes = template.flatMap(allNodes);
  const bound = new Set([...Object.keys(GLOBALS), ...nodes.flatMap(namesBoundBy)]);
  const excused = new Set(nodes.flatMap(excusedBy));
  const isFree = (node: Syntax): node is Identifier => node.type === 'Identifier' && !bound.has(node.value);
  for (const node of nodes.filter((each) => !excused.has(each))) {
    if (node.type === 'FilterExpression' || node.type === 'FilterStatement') checkFilter(node.filter);
    else if (node.type === 'CallExpression' && node.callee.type === 'MemberExpression') {
      const name = attributeName(node.callee);
      const isOwn = node.callee.object.type === 'Identifier' && node.callee.object.value === 'loop' && name === 'cycle';
      if (name !== undefined && !isOwn) checkCall('method', name, node.args);
    } else if (node.type === 'MemberExpression' && isFree(node.object) && Object.hasOwn(variables, node.object.value)) {
      const [name, known] = [attributeName(node), variables[node.object.value]];
      if (name === undefined || !known || known.includes(name)) continue;
      throw new Error(`"${node.object.value}" has no "${name}".${hint(name, known)}`);
    } else if (isFree(node) && !Object.hasOwn(variables, node.value)) {
      throw new Error(`it has no "${node.value}".${hint(node.value, Object.keys(variables))}`);
    }
  }
}
