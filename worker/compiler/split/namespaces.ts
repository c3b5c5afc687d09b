/* TypeScript's namespaces, whose declarations merge with one another and with a function, class or enum. */
import * as t from '@babel/types';
import { remembered } from './remembered.js';
import { type Binding, child, children, isTypeOnly, nameOf, type SyntaxPath } from './syntax.js';

const declared = (statement: SyntaxPath): SyntaxPath =>
  statement.isExportNamedDeclaration() && statement.node.declaration ? child(statement, 'declaration') : statement;

const idOf = (declaration: SyntaxPath): string | undefined => children(declaration, 'id').map(nameOf)[0];

export const bindingOfNamespace = (namespace: SyntaxPath): Binding | undefined =>
  namespace.parentPath!.scope.getBinding(idOf(namespace) ?? '');

const namespacesIn = remembered((block: SyntaxPath): SyntaxPath[] =>
  children(block, 'body')
    .map(declared)
    .filter((each) => each.isTSModuleDeclaration() && !isTypeOnly(each)),
);

/** The declarations of namespaces that go by this variable. */
export function namespacesOf(binding: Binding): SyntaxPath[] {
  const block = binding.scope.path;
  if (!block.isProgram() && !block.isTSModuleBlock()) return [];
  return namespacesIn(block).filter((each) => idOf(each) === binding.identifier.name);
}

/** What one declaration of a namespace exports, by name. */
export const membersOf = remembered((namespace: SyntaxPath): Map<string, Binding> => {
  const body = child(namespace, 'body');
  const isExported = (each: SyntaxPath) =>
    each.isExportNamedDeclaration() || each.isTSImportEqualsDeclaration({ isExport: true });
  const names = children(body, 'body')
    .filter(isExported)
    .map(declared)
    .filter((each) => !isTypeOnly(each))
    .flatMap((each) => idOf(each) ?? Object.keys(t.getBindingIdentifiers(each.node)));
  const members = names.map((name) => [name, body.scope.getOwnBinding(name)] as const);
  return new Map(members.filter((member): member is [string, Binding] => member[1] !== undefined));
});

/** The member `key` of the namespaces that go by this variable. */
export const namespaceMembers = (binding: Binding, key: string): Binding[] =>
  namespacesOf(binding).flatMap((each) =>
    key === '*' ? [...membersOf(each).values()] : (membersOf(each).get(key) ?? []),
  );

/** The variable of the namespace that exports this one. */
export function namespaceExporting(binding: Binding): Binding | undefined {
  const { path } = binding.scope;
  const isMember = path.isTSModuleBlock() && membersOf(path.parentPath).get(binding.identifier.name) === binding;
  return isMember ? bindingOfNamespace(path.parentPath!) : undefined;
}

/** Lets each declaration of a namespace see what the others export, as it does in TypeScript. */
export function shareMembers(namespace: SyntaxPath): void {
  const binding = bindingOfNamespace(namespace);
  const { scope } = child(namespace, 'body');
  for (const member of binding ? namespaceMembers(binding, '*') : []) scope.bindings[member.identifier.name] ??= member;
}
