import { children, isFunction, nameOf, type SyntaxPath, textOf } from './syntax.js';
import { codeOf, memberOf, valueOf } from './values.js';

/** The name that the first argument of a definition gives, if it is written out. */
export function declaredName(first: SyntaxPath): string | undefined {
  const code = codeOf(first);
  if (code && isFunction(code)) return children(code, 'id').map(nameOf)[0] ?? nameOf(first);
  const name = memberOf(valueOf(first), 'name');
  return (code && textOf(code)) ?? (name?.kind === 'code' ? textOf(name.path) : undefined);
}
