import { remembered } from './remembered.js';
import {
  argumentsOf,
  type Binding,
  child,
  findAll,
  isMember,
  isWrapper,
  keyOf,
  type SyntaxPath,
  unwrap,
} from './syntax.js';

const STORES_ITS_ARGUMENT = /^(push|unshift|add|set)$/;

/** A value that is put into an object after it was made. An element has no key. */
export interface Store {
  key: string | undefined;
  value: SyntaxPath;
}

/** Each `a.key = b` and `a.push(b)`, where `a` is one of `uses`. */
function storesAt(uses: readonly SyntaxPath[]): Store[] {
  return uses.flatMap((use) => {
    const member = outermostWrapperOf(use).parentPath!;
    if (!isMember(member) || unwrap(child(member, 'object')) !== use) return [];
    const parent = member.parentPath!;
    if (member.key === 'left' && parent.isAssignmentExpression())
      return [{ key: keyOf(member), value: child(parent, 'right') }];
    const isStoring = member.key === 'callee' && STORES_ITS_ARGUMENT.test(keyOf(member) ?? '');
    return isStoring ? argumentsOf(parent).map((value) => ({ key: undefined, value })) : [];
  });
}

const outermostWrapperOf = (path: SyntaxPath): SyntaxPath =>
  isWrapper(path.parentPath!) ? outermostWrapperOf(path.parentPath!) : path;

export const storesInVariable = remembered((binding: Binding) => storesAt(binding.referencePaths));
export const storesInInstance = remembered((declaration: SyntaxPath) =>
  storesAt(findAll(declaration, (part) => part.isThisExpression())),
);
