import type * as t from '@babel/types';
import type { ExportTable } from './exports.js';
import {
  argumentsOf,
  calleeOf,
  child,
  children,
  findNodes,
  isGlobal,
  isInType,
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
  /** Whether another module can reach its exports without naming them: by `import * as`, `export *` or `require`. */
  isImportedWhole: boolean;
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

const IMPORTING = new Set([
  'ImportDeclaration',
  'ExportNamedDeclaration',
  'ExportAllDeclaration',
  'TSExternalModuleReference',
]);

const mayImport = (node: t.Node): boolean =>
  IMPORTING.has(node.type) ||
  (node.type === 'CallExpression' && node.callee.type === 'Identifier' && node.callee.name === 'require');

export const importSitesIn = (program: SyntaxPath): SyntaxPath[] =>
  findNodes(program, mayImport).filter((site) => specifierOf(site) !== undefined);

export const declarationIn = (statement: SyntaxPath): SyntaxPath =>
  statement.isExportNamedDeclaration() && statement.node.declaration ? child(statement, 'declaration') : statement;

function unitsIn(statement: SyntaxPath): SyntaxPath[] {
  const declaration = declarationIn(statement);
  return declaration.isVariableDeclaration() ? children(declaration, 'declarations') : [statement];
}

/** A module's units, each kept or left out whole: its top-level statements, and each declared variable separately. */
export const unitsOf = (module: SourceModule): SyntaxPath[] => children(module.program, 'body').flatMap(unitsIn);

export const statementOf = (path: SyntaxPath): SyntaxPath => path.find((each) => each.parent.type === 'Program')!;

function isUnit({ parent, parentPath, listKey }: SyntaxPath): boolean {
  if (listKey !== 'declarations') return parent.type === 'Program';
  return (
    parentPath!.parent.type === 'Program' || (parentPath!.key === 'declaration' && isUnit(parentPath!.parentPath!))
  );
}

export const unitOf = (path: SyntaxPath): SyntaxPath => path.find(isUnit)!;

/** Whether `site` is an import whose names only types use, if anything does. TypeScript may drop such an import. */
export function isOnlyForTypes(site: SyntaxPath): boolean {
  if (!site.isImportDeclaration() || site.node.specifiers.length === 0 || !isTypeScript(moduleOf(site).file))
    return false;
  return site.node.specifiers.every(
    ({ local }) => site.scope.getBinding(local.name)?.referencePaths.every(isInType) ?? true,
  );
}
