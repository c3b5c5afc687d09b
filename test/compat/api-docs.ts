import { fileURLToPath } from 'node:url';
import * as ts from 'typescript/ast';
import { API, ModuleKind, type Program, SignatureKind, type Symbol as TsSymbol, SymbolFlags } from 'typescript/sync';
import { ENTRY_POINTS } from './api-report.js';

const DIST = fileURLToPath(new URL('../../dist/', import.meta.url));

interface ApiDocs {
  /** What lacks a comment or an example, as `FILE: NAME has no …`. */
  missing: string[];
  /** The code of each `@example`, with the name that it documents. */
  examples: { name: string; code: string }[];
}

const isOurs = ({ path }: { path: string }) => path.toLowerCase().startsWith(DIST.toLowerCase());

function isHidden(node: ts.Declaration): boolean {
  const name = ts.getNameOfDeclaration(node);
  const hiddenByModifier = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return Boolean(hiddenByModifier) || !name || ts.isPrivateIdentifier(name) || ts.isComputedPropertyName(name);
}

function pathOf(node: ts.Node): string {
  const name = ts.getNameOfDeclaration(node as ts.Declaration)?.getText();
  return ts.isSourceFile(node) ? '' : [pathOf(node.parent), name].filter(Boolean).join('.');
}

/** The nearest node around a type that is not itself a type, such as a parameter or a type alias. */
function ownerOf(type: ts.Node): ts.Node | undefined {
  const { parent } = type;
  // A pattern that a type is matched against is no shape that a user meets.
  if (ts.isConditionalTypeNode(parent) && parent.extendsType === type) return undefined;
  return ts.isTypeNode(parent) ? ownerOf(parent) : parent;
}

/** Every member of a named type needs a comment. Of an inline object, the optional members do. */
function needsComment(member: ts.Node): boolean {
  if (!ts.isTypeLiteralNode(member.parent)) return true;
  const owner = ownerOf(member.parent);
  const canBeOptional = ts.isPropertySignatureDeclaration(member) || ts.isMethodSignatureDeclaration(member);
  const isOptional = canBeOptional && member.postfixToken !== undefined;
  return owner !== undefined && (isOptional || ts.isTypeAliasDeclaration(owner));
}

/** Reads the comments of every export in the built declarations, and of the members of every type that one reaches. */
export function apiDocs(): ApiDocs {
  const files = [...ENTRY_POINTS.values()];
  const api = new API();
  try {
    return readDocs(api.createProgram(files, { module: ModuleKind.NodeNext, noLib: true, types: [] }), files);
  } finally {
    api.close();
  }
}

function readDocs(program: Program, files: string[]): ApiDocs {
  const { checker } = program.getProject();
  const missing = new Set<string>();
  const examples = new Map<ts.Node, ApiDocs['examples'][number]>();
  const seen = new Set<ts.Node>();

  const resolve = (symbol: TsSymbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const declarationsOf = (symbol?: TsSymbol) =>
    (symbol ? resolve(symbol).declarations : []).filter(isOurs).map((handle) => handle.resolve()!);
  const report = (node: ts.Node, what: string) =>
    missing.add(
      `${node.getSourceFile().fileName.slice(DIST.length).replace('.d.ts', '.ts')}: ${pathOf(node)} has no ${what}`,
    );
  const commentsOf = (node: ts.Node) => ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc);
  const examplesOf = (node: ts.Node) => ts.getJSDocTags(node).filter((tag) => tag.tagName.text === 'example');
  const isDocumented = (node: ts.Node) => commentsOf(node).some(({ comment }) => ts.getTextOfJSDocComment(comment));

  function visit(node: ts.Node): void {
    if (seen.has(node)) return;
    seen.add(node);
    if (ts.isClassElement(node) || ts.isTypeElement(node)) {
      const name = ts.getNameOfDeclaration(node);
      if (name && isHidden(node)) return;
      if (name && needsComment(node)) {
        const overloads = declarationsOf(checker.getSymbolAtLocation(name));
        if (!overloads.some(isDocumented)) report(node, 'comment');
      }
    }
    if (ts.isIdentifier(node)) declarationsOf(checker.getSymbolAtLocation(node)).forEach(visit);
    if (!ts.isSourceFile(node)) node.forEachChild(visit);
    for (const tag of examplesOf(node)) {
      const code = /```ts\n([^]*?)```/.exec(ts.getTextOfJSDocComment(tag.comment) ?? '')?.[1];
      if (code) examples.set(tag, examples.get(tag) ?? { name: pathOf(node), code });
      else report(node, 'ts block in its @example');
    }
  }

  function checkExport(symbol: TsSymbol): void {
    const declarations = declarationsOf(symbol);
    const [first] = declarations;
    if (!first) return;
    const type = checker.getTypeOfSymbol(resolve(symbol));
    const isFunction = checker.getSignaturesOfType(type, SignatureKind.Call).length > 0;
    if (!declarations.some(isDocumented)) report(first, 'comment');
    if (isFunction && declarations.flatMap(examplesOf).length === 0) report(first, '@example');
    declarations.forEach(visit);
    // A function's own properties, such as `flow.fromSource`, are the exports of its namespace.
    if (declarations.some(ts.isModuleDeclaration)) checker.getExportsOfModule(resolve(symbol)).forEach(checkExport);
  }

  for (const file of files) {
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!).forEach(checkExport);
  }
  return { missing: [...missing].sort(), examples: [...examples.values()] };
}
