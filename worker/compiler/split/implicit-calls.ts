/* The functions that the language calls by itself when a value is used: conversions, iterators and a proxy's traps. */
import { argumentsOf, calleeOf, child, children, isFunction, keyOf, type SyntaxPath } from './syntax.js';
import { codeOf, functionOf, globalNameOf, membersIn, valueOf } from './values.js';

const CALLED_BY_NAME = /^(toString|valueOf|toJSON|then)$/;

const isImplicit = (member: SyntaxPath): boolean =>
  CALLED_BY_NAME.test(keyOf(member) ?? '') ||
  children(member, 'key').some((key) => key.isMemberExpression() && globalNameOf(child(key, 'object')) === 'Symbol');

const functionsIn = (members: SyntaxPath[]): SyntaxPath[] =>
  members.flatMap((member) =>
    isFunction(member) ? member : children(member, 'value').flatMap((each) => functionOf(each) ?? []),
  );

/** What a use of `expression` may run. With a `target`, each function gets that as its first argument, and not as `this`. */
export function implicitCallsOf(expression: SyntaxPath): { functions: SyntaxPath[]; target?: SyntaxPath } {
  const value = valueOf(expression);
  const made = value?.kind === 'instance' ? value.of : value?.kind === 'code' ? value.path : undefined;
  if (made && (value?.kind === 'instance' || made.isObjectExpression())) {
    return { functions: functionsIn(membersIn(made).filter(isImplicit)) };
  }
  const [target, handler] =
    made?.isNewExpression() && globalNameOf(calleeOf(made)) === 'Proxy' ? argumentsOf(made) : [];
  const traps = handler && codeOf(handler);
  return { functions: traps?.isObjectExpression() ? functionsIn(membersIn(traps)) : [], target };
}
