import { parse, type ParserPlugin } from '@babel/parser';
import babelTraverse, { type Binding, type NodePath } from '@babel/traverse';
import * as t from '@babel/types';
import { remembered } from './remembered.js';

export type SyntaxPath<Node extends t.Node = t.Node> = NodePath<Node>;
export type { Binding };

// Node gives a CommonJS package's whole `exports` as the default; a test runner gives its `default`.
const traverse = babelTraverse.default ?? (babelTraverse as unknown as typeof babelTraverse.default);

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file);

export function parseFile(source: string, file: string): t.File {
  const plugins: ParserPlugin[] = ['decoratorAutoAccessors', 'deprecatedImportAssert'];
  if (isTypeScript(file)) plugins.push('typescript');
  if (file.endsWith('x')) plugins.push('jsx');
  const parseWith = (decorators: ParserPlugin) =>
    parse(source, {
      sourceType: 'unambiguous',
      allowReturnOutsideFunction: true,
      allowUndeclaredExports: true,
      createParenthesizedExpressions: true,
      plugins: [...plugins, decorators],
    });
  try {
    return parseWith('decorators-legacy');
  } catch {
    return parseWith('decorators');
  }
}

/** Rewrites `namespace A.B {}` as `namespace A { export namespace B {} }`. */
function nestNamespace(namespace: t.TSModuleDeclaration): void {
  const inner = namespace.body;
  if (inner?.type !== 'TSModuleDeclaration') return;
  const { start, end, loc } = inner;
  const exported = { type: 'ExportNamedDeclaration', declaration: inner, specifiers: [], start, end, loc };
  namespace.body = { type: 'TSModuleBlock', body: [exported], start, end, loc } as t.TSModuleBlock;
}

/** Visits every node. Several times as fast as Babel's own walk, which matters in a bundle. */
export function walk(node: t.Node, visit: (node: t.Node) => void): void {
  visit(node);
  for (const key of t.VISITOR_KEYS[node.type] ?? []) {
    const part = (node as unknown as Record<string, t.Node | (t.Node | null)[] | null>)[key];
    if (!Array.isArray(part)) {
      if (part) walk(part, visit);
    } else for (const each of part) if (each) walk(each, visit);
  }
}

export function parseProgram(
  source: string,
  file: string,
): { program: SyntaxPath<t.Program>; namespaces: SyntaxPath[] } {
  const ast = parseFile(source, file);
  const namespaces: SyntaxPath[] = [];
  const added = new Set<string>();
  let program!: SyntaxPath<t.Program>;
  if (isTypeScript(file)) walk(ast, (node) => void (node.type === 'TSModuleDeclaration' && nestNamespace(node)));
  traverse(ast, {
    Program(path) {
      program = path;
      if (!isTypeScript(file)) path.stop();
    },
    TSParameterProperty(path) {
      const parameter = child(path, 'parameter');
      const [name = ''] = Object.keys(t.getBindingIdentifiers(parameter.node));
      if (!path.scope.hasOwnBinding(name)) path.scope.registerBinding('param', parameter, path);
    },
    // Babel leaves the values that only TypeScript can declare out of its scopes.
    'TSEnumDeclaration|TSModuleDeclaration|TSImportEqualsDeclaration'(path) {
      const id = child(path, 'id');
      const { scope } = path.parentPath!;
      if (!id.isIdentifier() || isTypeOnly(path)) return;
      if (!scope.hasOwnBinding(id.node.name)) {
        scope.registerBinding('var', id, path);
        added.add(id.node.name);
      }
      if (path.isTSModuleDeclaration()) namespaces.push(path);
    },
  });
  const uses = added.size > 0 ? findNodes(program, (node) => node.type === 'Identifier' && added.has(node.name)) : [];
  for (const use of uses) if (t.isReferenced(use.node, use.parent)) use.scope.getBinding(nameOf(use)!)?.reference(use);
  return { program, namespaces };
}

const branchesOf = remembered<SyntaxPath, Map<string, SyntaxPath | SyntaxPath[]>>(() => new Map());

function branch(path: SyntaxPath, key: string): SyntaxPath | SyntaxPath[] {
  const branches = branchesOf(path);
  if (!branches.has(key)) branches.set(key, path.get(key) as SyntaxPath | SyntaxPath[]);
  return branches.get(key)!;
}

export const child = (path: SyntaxPath, key: string): SyntaxPath => branch(path, key) as SyntaxPath;

export function children(path: SyntaxPath, key: string): SyntaxPath[] {
  if (!Reflect.get(path.node, key)) return [];
  const found = branch(path, key);
  return Array.isArray(found) ? found.filter((each) => each.node) : [found];
}

const TYPE_KEYS = ['typeAnnotation', 'typeParameters', 'typeArguments', 'returnType', 'superTypeParameters'];
const NOT_EVALUATED = new Set([...TYPE_KEYS, 'implements', 'label', 'directives', 'meta', 'closingElement']);

export function isTypeOnly({ node }: SyntaxPath): boolean {
  const { declare, importKind, exportKind } = node as { declare?: boolean; importKind?: string; exportKind?: string };
  if (declare || importKind === 'type' || exportKind === 'type') return true;
  return /^TS(TypeAlias|Interface|Declare|IndexSignature)/.test(node.type);
}

export const isInType = (path: SyntaxPath): boolean =>
  path.find((each) => each.isTSType() || isTypeOnly(each)) !== null;

/** The parts of `path` that hold code: no types, labels, declared names or property names. */
export const partsOf = remembered((path: SyntaxPath): readonly SyntaxPath[] => {
  const { node } = path;
  const isComputed = 'computed' in node && node.computed;
  return (t.VISITOR_KEYS[node.type] ?? [])
    .filter((key) => !NOT_EVALUATED.has(key) && (isComputed || (key !== 'key' && key !== 'property')))
    .flatMap((key) => children(path, key))
    .filter((part) => !isTypeOnly(part) && !(part.key === 'id' && part.isIdentifier()));
});

const WRAPPER = /^(Parenthesized|TS(As|Satisfies|NonNull|Instantiation))Expression$|^TSTypeAssertion$/;

export const isWrapper = (path: SyntaxPath): boolean => WRAPPER.test(path.type);

/** The expression inside parentheses, type assertions and a compiler's `(0, x)`. */
export function unwrap(path: SyntaxPath): SyntaxPath {
  if (isWrapper(path)) return unwrap(child(path, 'expression'));
  if (!path.isSequenceExpression()) return path;
  const [first, second, third] = children(path, 'expressions');
  return first?.isNumericLiteral() && second && !third ? unwrap(second) : path;
}

export const isMember = (path: SyntaxPath): boolean => path.isMemberExpression() || path.isOptionalMemberExpression();
export const isCall = (path: SyntaxPath): boolean => path.isCallExpression() || path.isOptionalCallExpression();
export const isFunction = (path: SyntaxPath): boolean => t.isFunction(path.node);
export const calleeOf = (call: SyntaxPath): SyntaxPath => unwrap(child(call, 'callee'));
export const argumentsOf = (call: SyntaxPath): SyntaxPath[] => children(call, 'arguments');
export const nameOf = ({ node }: SyntaxPath): string | undefined =>
  node.type === 'Identifier' ? node.name : undefined;
export const textOf = ({ node }: SyntaxPath): string | undefined =>
  node.type === 'StringLiteral' ? node.value : undefined;

/** The name in `a.name`, `a['name']` or `{ name: … }`, when it is written out. */
export function keyOf(path: SyntaxPath): string | undefined {
  const { key, property, computed } = path.node as { key?: t.Node; property?: t.Node; computed?: boolean };
  const name = key ?? property;
  if (name?.type === 'Identifier') return computed ? undefined : name.name;
  return name?.type === 'StringLiteral' || name?.type === 'NumericLiteral' ? String(name.value) : undefined;
}

export const methodOf = (call: SyntaxPath): string | undefined =>
  isMember(calleeOf(call)) ? keyOf(calleeOf(call)) : undefined;

/** The variable that an identifier refers to; nothing for a global. */
export const bindingOf = remembered((path: SyntaxPath): Binding | undefined => {
  const name = path.node.type === 'JSXIdentifier' ? path.node.name : nameOf(path);
  const binding = name === undefined ? undefined : path.scope.getBinding(name);
  const isAmbient = binding && [binding.path, binding.path.parentPath].some((each) => each && isTypeOnly(each));
  return isAmbient && !binding.path.isTSDeclareFunction() ? undefined : binding;
});

export const isGlobal = (path: SyntaxPath, name: string): boolean => nameOf(path) === name && !bindingOf(path);

/** Whether `test` holds anywhere in `path`, without entering the parts that `stop` picks. */
export function contains(
  path: SyntaxPath,
  test: (part: SyntaxPath) => boolean,
  stop?: (part: SyntaxPath) => boolean,
): boolean {
  return test(path) || partsOf(path).some((part) => !stop?.(part) && contains(part, test, stop));
}

export function findAll(
  path: SyntaxPath,
  test: (part: SyntaxPath) => boolean,
  stop?: (part: SyntaxPath) => boolean,
): SyntaxPath[] {
  const found: SyntaxPath[] = [];
  function visit(each: SyntaxPath): void {
    if (test(each)) found.push(each);
    for (const part of partsOf(each)) {
      if (!stop?.(part)) visit(part);
    }
  }
  visit(path);
  return found;
}

/** `findAll` for a whole module. It looks closely only at the nodes that `isCandidate` picks, which is much faster. */
export function findNodes(root: SyntaxPath, isCandidate: (node: t.Node) => boolean): SyntaxPath[] {
  const found: SyntaxPath[] = [];
  walk(root.node, (node) => {
    if (!isCandidate(node)) return;
    const holds = ({ node: outer }: SyntaxPath) => outer.start! <= node.start! && node.end! <= outer.end!;
    let path: SyntaxPath | undefined = root;
    while (path && path.node !== node) path = partsOf(path).find(holds);
    if (path) found.push(path);
  });
  return found;
}

export const usesThis = remembered((path: SyntaxPath): boolean =>
  contains(path, (part) => part.isThisExpression() || part.isSuper()),
);

export const isAwait = (path: SyntaxPath): boolean =>
  path.isAwaitExpression() || path.isForOfStatement({ await: true });

/** What a function can return. */
export const returnsOf = remembered((fn: SyntaxPath): readonly SyntaxPath[] => {
  const body = child(fn, 'body');
  if (!body.isBlockStatement()) return [body];
  return findAll(body, (part) => part.isReturnStatement(), isFunction).flatMap((each) => children(each, 'argument'));
});
