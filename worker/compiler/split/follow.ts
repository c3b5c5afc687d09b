import { isSetUp } from './definitions.js';
import { ALL, CALLED, COPIED, DATA, type Demand, EVALUATED, isMark } from './demand.js';
import { isExportsObject } from './exports.js';
import { followCall } from './follow-call.js';
import { followObject } from './follow-object.js';
import { followArray, needElements } from './follow-table.js';
import { bindingOfNamespace, membersOf } from './namespaces.js';
import { openedBy } from './patterns.js';
import type { Reach } from './reach.js';
import { moduleOf } from './source-module.js';
import {
  bindingOf,
  child,
  children,
  isCall,
  isFunction,
  isMember,
  isWrapper,
  keyOf,
  nameOf,
  partsOf,
  type SyntaxPath,
  returnsOf,
  unwrap,
  usesThis,
} from './syntax.js';

/** Keeps the defaults and computed keys of a pattern. Declaring a name is no use of it. */
function followPattern(reach: Reach, pattern: SyntaxPath): void {
  const key = pattern.isObjectProperty() ? keyOf(pattern) : undefined;
  if (key !== undefined) {
    reach.destructuredKeys.add(key);
    reach.nameKey(key);
  }
  for (const part of partsOf(pattern)) {
    const isCode = part.key === 'right' || part.key === 'key' || part.listKey === 'decorators';
    if (isCode) reach.need(part, ALL);
    else followPattern(reach, part);
  }
}

function followFunction(reach: Reach, fn: SyntaxPath, demand: Demand): void {
  const body = child(fn, 'body');
  const [key, ...rest] = demand;
  reach.offer(body);
  if (key === EVALUATED || key === DATA || key === 'name') return;
  for (const part of partsOf(fn)) {
    if (part.listKey !== 'params') reach.need(part, part.key === 'body' ? [EVALUATED] : ALL);
    else followPattern(reach, part);
  }
  const { async, generator } = fn.node as { async?: boolean; generator?: boolean };
  for (const result of returnsOf(fn)) reach.need(result, key === CALLED && !async && !generator ? rest : ALL);
}

/** `const { a, b } = config` reads those two properties, and any other declaration all of its value. */
function demandsOfLocal(id: SyntaxPath, init: SyntaxPath): Demand[] {
  const isNamed = unwrap(init).isIdentifier() || isMember(unwrap(init));
  const keys = isNamed && id.isObjectPattern() ? children(id, 'properties').map(keyOf) : [];
  return keys.length > 0 && keys.every((key) => key !== undefined) ? keys.map((key) => [key]) : [ALL];
}

function followDeclarator(reach: Reach, declarator: SyntaxPath): void {
  const id = child(declarator, 'id');
  const [init] = children(declarator, 'init');
  followPattern(reach, id);
  if (!init) return;
  if (!isSetUp(declarator)) return demandsOfLocal(id, init).forEach((demand) => reach.need(init, demand));
  if (id.isIdentifier() && declarator.getFunctionParent() && isFunction(unwrap(init))) return reach.offer(init);
  for (const opening of [[EVALUATED], ...openedBy(id)]) reach.need(init, opening);
}

function followLoop(reach: Reach, loop: SyntaxPath): void {
  const [left, right] = [child(loop, 'left'), child(loop, 'right')];
  if (left.isVariableDeclaration()) needElements(reach, right, child(children(left, 'declarations')[0]!, 'id'));
  else reach.need(right, ALL);
  reach.need(left, ALL);
  reach.need(child(loop, 'body'), ALL);
}

/** A namespace runs all its statements, and keeps of its exports what is wanted. */
function followNamespace(reach: Reach, namespace: SyntaxPath, demand: Demand): void {
  const [key, ...rest] = demand;
  const binding = bindingOfNamespace(namespace);
  if (binding) reach.needBinding(binding, [EVALUATED]);
  reach.need(child(namespace, 'body'), [EVALUATED]);
  if (key === EVALUATED) return;
  const members = membersOf(namespace);
  const wanted = key === undefined ? undefined : members.get(key);
  if (wanted) reach.needBinding(wanted, rest);
  const isWhole = key === undefined || isMark(key) || key in Object.prototype || (wanted && usesThis(wanted.path));
  if (isWhole) for (const member of members.values()) reach.needBinding(member, ALL);
}

function followName(reach: Reach, path: SyntaxPath, demand: Demand): void {
  const binding = bindingOf(path);
  const name = nameOf(path);
  if (binding) reach.needBinding(binding, demand);
  else if (name) reach.use('global', name === 'globalThis' ? demand : [name, ...demand]);
}

/** Whether `path` is what `exports.name = …` or `module.exports = …` assigns to. */
const isExportTarget = (path: SyntaxPath): boolean =>
  isMember(path) && (isExportsObject(path) || (keyOf(path) !== undefined && isExportsObject(child(path, 'object'))));

/** Passes a demand on `path` to the code that its value comes from. */
export function followExpression(reach: Reach, path: SyntaxPath, demand: Demand): void {
  const pass = (key: string, wanted: Demand) => children(path, key).forEach((part) => reach.need(part, wanted));
  const key = isMember(path) ? keyOf(path) : undefined;
  if (key !== undefined) reach.nameKey(key);
  if (isExportsObject(path)) reach.needExport(moduleOf(path), demand);
  else if (path.isIdentifier() || path.isJSXIdentifier()) followName(reach, path, demand);
  else if (key !== undefined) pass('object', [key, ...demand]);
  else if (isCall(path)) followCall(reach, path, demand);
  else if (isFunction(path)) followFunction(reach, path, path.parentPath!.isClassBody() ? ALL : demand);
  else if (path.isObjectExpression()) followObject(reach, path, demand);
  else if (path.isArrayExpression()) followArray(reach, path, demand);
  else if (path.isForOfStatement() && isSetUp(path)) followLoop(reach, path);
  else if (path.isVariableDeclarator()) followDeclarator(reach, path);
  else if (isWrapper(path)) pass('expression', demand);
  else if (path.isTSModuleDeclaration()) followNamespace(reach, path, demand);
  else if (path.isTSQualifiedName()) pass('left', [path.node.right.name, ...demand]);
  else if (path.isTSImportEqualsDeclaration()) pass('moduleReference', demand);
  else if (path.isSpreadElement() && path.parentPath.isObjectExpression()) {
    pass('argument', demand);
    pass('argument', COPIED);
  } else if (path.isObjectProperty() && !path.node.computed) pass('value', demand);
  else if (path.isConditionalExpression() || path.isLogicalExpression()) {
    for (const part of partsOf(path)) reach.need(part, part.key === 'test' ? ALL : demand);
  } else if (path.isSequenceExpression()) {
    pass('expressions', demand);
  } else if (
    path.isAssignmentExpression({ operator: '=' }) &&
    !path.getFunctionParent() &&
    isExportTarget(child(path, 'left'))
  ) {
    pass('right', demand);
  } else if (path.isExportDeclaration()) {
    pass('declaration', [EVALUATED]);
  } else if (!path.isModuleSpecifier()) {
    const isUnused = path.isExpressionStatement() || path.isReturnStatement() || path.isTSExportAssignment();
    for (const part of partsOf(path)) {
      reach.need(part, isUnused || (part.isFunctionDeclaration() && isSetUp(part)) ? [EVALUATED] : ALL);
    }
  }
}
