import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type * as TypeScript from '../../node_modules/@microsoft/api-extractor/node_modules/typescript/lib/typescript.js';
import { ENTRY_POINTS } from './api-report.js';

// The project's own compiler has no stable API; api-extractor brings one that has.
const ts = createRequire(createRequire(import.meta.url).resolve('@microsoft/api-extractor'))(
  'typescript',
) as typeof TypeScript;
const DIST = fileURLToPath(new URL('../../dist/', import.meta.url));

interface ApiDocs {
  /** What lacks a comment or an example, as `FILE: NAME has no …`. */
  missing: string[];
  /** The code of each `@example`, with the name that it documents. */
  examples: { name: string; code: string }[];
}

const isOurs = (node: TypeScript.Node) => node.getSourceFile().fileName.startsWith(DIST);

function isHidden(node: TypeScript.Declaration): boolean {
  const name = ts.getNameOfDeclaration(node);
  const hiddenByModifier = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return Boolean(hiddenByModifier) || !name || ts.isPrivateIdentifier(name) || ts.isComputedPropertyName(name);
}

function pathOf(node: TypeScript.Node): string {
  const name = ts.getNameOfDeclaration(node as TypeScript.Declaration)?.getText();
  return ts.isSourceFile(node) ? '' : [pathOf(node.parent), name].filter(Boolean).join('.');
}

/** Reads the comments of every export in the built declarations, and of the members of every type that one reaches. */
export function apiDocs(): ApiDocs {
  const files = [...ENTRY_POINTS.values()];
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  // The dependencies' declarations are large, and their comments are not ours.
  const fileExists = (file: string) => !file.includes('/node_modules/') && ts.sys.fileExists(file);
  const program = ts.createProgram(files, options, { ...ts.createCompilerHost(options), fileExists });
  const checker = program.getTypeChecker();
  const missing = new Set<string>();
  const examples = new Map<TypeScript.Node, ApiDocs['examples'][number]>();
  const seen = new Set<TypeScript.Node>();

  const resolve = (symbol: TypeScript.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const declarationsOf = (symbol?: TypeScript.Symbol) => (symbol && resolve(symbol).declarations?.filter(isOurs)) ?? [];
  const report = (node: TypeScript.Node, what: string) =>
    missing.add(
      `${node.getSourceFile().fileName.slice(DIST.length).replace('.d.ts', '.ts')}: ${pathOf(node)} has no ${what}`,
    );
  const commentsOf = (node: TypeScript.Node) => ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc);
  const examplesOf = (node: TypeScript.Node) => ts.getJSDocTags(node).filter((tag) => tag.tagName.text === 'example');
  const isDocumented = (node: TypeScript.Node) => commentsOf(node).some(({ comment }) => comment);

  function visit(node: TypeScript.Node): void {
    if (seen.has(node)) return;
    seen.add(node);
    if (ts.isClassElement(node) || ts.isTypeElement(node)) {
      const isNamed = ts.getNameOfDeclaration(node) !== undefined;
      if (isNamed && isHidden(node)) return;
      const isMember = ts.isInterfaceDeclaration(node.parent) || ts.isClassDeclaration(node.parent);
      const overloads = declarationsOf(node.name && checker.getSymbolAtLocation(node.name));
      if (isNamed && isMember && !overloads.some(isDocumented)) report(node, 'comment');
    }
    if (ts.isIdentifier(node)) declarationsOf(checker.getSymbolAtLocation(node)).forEach(visit);
    if (!ts.isSourceFile(node)) ts.forEachChild(node, visit);
    for (const tag of examplesOf(node)) {
      const code = /```ts\n([^]*?)```/.exec(ts.getTextOfJSDocComment(tag.comment) ?? '')?.[1];
      if (code) examples.set(tag, examples.get(tag) ?? { name: pathOf(node), code });
      else report(node, 'ts block in its @example');
    }
  }

  for (const file of files) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)) {
      const declarations = declarationsOf(symbol);
      const [first] = declarations;
      if (!first) continue;
      const isFunction = checker.getTypeOfSymbol(resolve(symbol)).getCallSignatures().length > 0;
      if (!declarations.some(isDocumented)) report(first, 'comment');
      if (isFunction && declarations.flatMap(examplesOf).length === 0) report(first, '@example');
      declarations.forEach(visit);
    }
  }
  return { missing: [...missing].sort(), examples: [...examples.values()] };
}
