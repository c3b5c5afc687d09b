import { factoryCalledBy, isFactory, kindOfDefinition } from './definitions.js';
import {
  argumentsOf,
  bindingOf,
  child,
  children,
  isCall,
  isFunction,
  isMember,
  keyOf,
  partsOf,
  type SyntaxPath,
  unwrap,
} from './syntax.js';
import { codeOf, functionOf } from './values.js';

/** The expressions that a variable may get its value from. */
function sourcesOf(identifier: SyntaxPath, given: (parameter: SyntaxPath) => SyntaxPath[]): SyntaxPath[] {
  const binding = bindingOf(identifier);
  if (!binding) return [];
  const { path, constantViolations } = binding;
  const loop = path.parentPath?.parentPath;
  const declared = path.isVariableDeclarator() ? children(path, 'init') : [];
  const looped = path.isVariableDeclarator() && loop?.isForOfStatement() ? [child(loop, 'right')] : [];
  const assigned = constantViolations
    .filter((each) => each.isAssignmentExpression())
    .map((each) => child(each, 'right'));
  return [...declared, ...looped, ...assigned, ...given(path)];
}

/**
 * The candidates for a callee that is not known statically, as in `for (const step of steps) step()`:
 * the functions that its value is built from. A method's name narrows them to the properties of that name.
 */
export function heldFunctions(callee: SyntaxPath, given: (parameter: SyntaxPath) => SyntaxPath[]): SyntaxPath[] {
  const name = isMember(callee) ? keyOf(callee) : undefined;
  const found: SyntaxPath[] = [];
  const seen = new Set<object>();
  const search = (expression: SyntaxPath, isWanted: boolean): void => {
    const path = unwrap(expression);
    if (seen.has(path.node) || kindOfDefinition(path) || factoryCalledBy(path)) return;
    seen.add(path.node);
    if (
      isCall(path) &&
      argumentsOf(path)
        .map(functionOf)
        .some((fn) => fn && isFactory(fn))
    )
      return;
    const isProperty = path.isObjectMember() || path.parent.type === 'ClassBody';
    const wanted = isWanted || (isProperty && keyOf(path) === name);
    const code = path.isIdentifier() || isMember(path) ? codeOf(path) : undefined;
    if (isFunction(path)) found.push(...(wanted ? [path] : []));
    else if (code) search(code, wanted);
    else for (const part of path.isIdentifier() ? sourcesOf(path, given) : partsOf(path)) search(part, wanted);
  };
  search(isMember(callee) ? child(callee, 'object') : callee, name === undefined || /^\d+$/.test(name));
  return found;
}
