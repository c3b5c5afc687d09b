import type * as t from '@babel/types';
import type { ExportTable } from './exports.js';
import {
  argumentsOf,
  calleeOf,
  child,
  children,
  isGlobal,
  isTypeOnly,
  isTypeScript,
  type SyntaxPath,
  textOf,
} from './syntax.js';

/** What an import leads to. Only a `source` is split; a `library` goes into the sandbox whole or not at all. */
export type Dependency =
  | { kind: 'source'; id: string; module: SourceModule }
  | { kind: 'tenuto' | 'provided' | 'node' | 'library' | 'missing'; id: string };

/** A file of the user's project, or of a package that uses Tenuto. */
export interface SourceModule {
  file: string;
  source: string;
  program: SyntaxPath<t.Program>;
  exports: ExportTable;
  /** Whether it lies in another package than the entries, such as a workspace's, and does not use Tenuto. */
  isForeign: boolean;
  /** By specifier. */
  dependencies: Map<string, Dependency>;
}

export const modulesByProgram = new WeakMap<t.Node, SourceModule>();

export const moduleOf = (path: SyntaxPath): SourceModule => modulesByProgram.get(path.scope.getProgramParent().block)!;

export const dependencyAt = (path: SyntaxPath, specifier: string): Dependency =>
  moduleOf(path).dependencies.get(specifier) ?? { kind: 'missing', id: specifier };

/** The specifier of an `import`, an `export … from` or a `require()`. */
export function specifierOf(path: SyntaxPath): string | undefined {
  const { node } = path;
  if (node.type === 'TSExternalModuleReference') return node.expression.value;
  if (node.type !== 'CallExpression') return (node as { source?: t.StringLiteral }).source?.value;
  const [first] = argumentsOf(path);
  return first && isGlobal(calleeOf(path), 'require') ? textOf(first) : undefined;
}

export const declarationIn = (statement: SyntaxPath): SyntaxPath =>
  statement.isExportNamedDeclaration() && statement.node.declaration ? child(statement, 'declaration') : statement;

function unitsIn(statement: SyntaxPath): SyntaxPath[] {
  const declaration = declarationIn(statement);
  return declaration.isVariableDeclaration() ? children(declaration, 'declarations') : [statement];
}

/** A module's units, each kept or left out whole: its top-level statements, and each declared variable separately. */
export const unitsOf = (module: SourceModule): SyntaxPath[] => children(module.program, 'body').flatMap(unitsIn);

export function unitOf(path: SyntaxPath): SyntaxPath {
  const statement = path.find((each) => each.parent.type === 'Program')!;
  return unitsIn(statement).find((unit) => unit.node === path.node || unit.isAncestor(path)) ?? statement;
}

/** Whether `site` is an import whose names only types use, if anything does. TypeScript may drop such an import. */
export function isOnlyForTypes(site: SyntaxPath): boolean {
  if (!site.isImportDeclaration() || site.node.specifiers.length === 0 || !isTypeScript(moduleOf(site).file))
    return false;
  const isInType = (use: SyntaxPath) => use.find((each) => each.isTSType() || isTypeOnly(each)) !== null;
  return site.node.specifiers.every(
    ({ local }) => site.scope.getBinding(local.name)?.referencePaths.every(isInType) ?? true,
  );
}
