/* Rewrites `instanceof`, so that it also knows what a task or subflow made with its own copy of the class. */
import { readFileSync } from 'node:fs';
import type * as t from '@babel/types';
import type { Plugin } from 'esbuild';
import { CLASS_OF_GLOBAL } from '../../../src/core/values/instance-of.js';
import { OWN_ROOT } from '../bundle/inputs.js';
import { applyEdits, type Edit } from './edits.js';
import { packageFamilyOf } from './package-family.js';
import type { SourceModule } from './source-module.js';
import type { Split } from './split.js';
import { parseFile, walk } from './syntax.js';

const LOCAL = `${CLASS_OF_GLOBAL}$`;

/** A test for a class that every side knows. Most of those in libraries are, and need no parsing. */
const BUILT_IN_TEST =
  /\binstanceof\s+(Promise|Object|Function|Date|RegExp|Map|Set|ArrayBuffer|\w*Array|(Type|Range|Syntax)?Error)\b(?![.$[(])/g;

/** `libraryOf` gives a file of the package from which a test takes its class. */
function rewriteTests(source: string, file: string, libraryOf: (type: t.Node) => string | undefined): string {
  if (!source.includes('instanceof')) return source;
  const edits: Edit[] = [];
  const families = new Map<string, string>();
  walk(parseFile(source, file), (node) => {
    if (node.type !== 'BinaryExpression' || node.operator !== 'instanceof') return;
    const [start, end] = [node.right.start!, node.right.end!];
    const library = libraryOf(node.right);
    if (library && !families.has(library)) families.set(library, packageFamilyOf(library).join(' '));
    const packages = library ? `, ${JSON.stringify(families.get(library))}` : '';
    edits.push({ start, end: start, text: ` ${LOCAL}(` }, { start: end, end, text: `${packages})` });
  });
  return applyEdits(source, edits);
}

/** The library from which a module imports `Class`, or the `library` of `library.Class`. */
function importedFrom({ program, dependencies }: SourceModule, type: t.Node): string | undefined {
  let root = type;
  while (root.type === 'MemberExpression') root = root.object;
  const declaration = root.type === 'Identifier' ? program.scope.getBinding(root.name)?.path.parent : undefined;
  const dependency = declaration?.type === 'ImportDeclaration' ? dependencies.get(declaration.source.value) : undefined;
  return dependency?.kind === 'library' ? dependency.id : undefined;
}

function classNameAt(node: t.Node): string | undefined {
  if (node.type === 'ClassDeclaration' || node.type === 'ClassExpression') return node.id?.name;
  if (node.type !== 'VariableDeclarator' || node.id.type !== 'Identifier') return undefined;
  return node.init?.type === 'ClassExpression' && !node.init.id ? node.id.name : undefined;
}

/** The classes that a module declares, and what it imports from libraries under a name like a class's. */
function classesIn({ file, program, dependencies }: SourceModule): { name: string; origin: string }[] {
  const found: { name: string; origin: string }[] = [];
  walk(program.node, (node) => {
    const name = classNameAt(node);
    if (name) found.push({ name, origin: `${file}:${node.start}` });
    if (node.type !== 'ImportDeclaration' || node.importKind === 'type') return;
    if (dependencies.get(node.source.value)?.kind !== 'library') return;
    const origin = /^(@[^/]+\/)?[^/]*/.exec(node.source.value)![0];
    for (const each of node.specifiers) {
      if (each.type !== 'ImportSpecifier' || each.importKind === 'type' || each.imported.type !== 'Identifier')
        continue;
      if (/^[A-Z]/.test(each.imported.name)) found.push({ name: each.imported.name, origin });
    }
  });
  return found;
}

/** Each test calls a function at the end of its module, which holds what the program's text says of its classes. */
function helperFor({ sources, modules }: Split): string {
  const origins = new Map<string, Set<string>>();
  for (const { name, origin } of [...modules.values()].flatMap(classesIn))
    origins.set(name, (origins.get(name) ?? new Set<string>()).add(origin));
  const shared = [...origins].filter(([, places]) => places.size > 1).map(([name]) => name);
  // Only the classes that are kept, so that a task's new class gives the flows no new version.
  const own = [...sources]
    .filter(([file]) => !file.includes('node_modules'))
    .flatMap(([, source]) => [...source.matchAll(/\bclass\s+([\w$]+)\s+extends\b/g)].map(([, name]) => name!));
  const lists = [shared, own].map((names) => JSON.stringify([...new Set(names)].sort().join(' ')));
  // The trial load has no such global.
  const call = `globalThis.${CLASS_OF_GLOBAL}?.(type, ${lists.join(', ')}, packages)`;
  return `\nfunction ${LOCAL}(type, packages) { return ${call} ?? type; }\n`;
}

export function withInstanceTests(split: Split): Split {
  const { sources, modules } = split;
  const rewrite = (source: string, file: string): string =>
    rewriteTests(source, file, (type) => (modules.has(file) ? importedFrom(modules.get(file)!, type) : undefined));
  const testing = [...sources]
    .map(([file, source]) => [file, rewrite(source, file)] as const)
    .filter(([file, source]) => source !== sources.get(file));
  if (testing.length === 0) return split;
  const helper = helperFor(split);
  return {
    ...split,
    sources: new Map([...sources, ...testing.map(([file, source]) => [file, source + helper] as const)]),
  };
}

/** A library names its own classes with a capital. One that it is handed, as by `z.instanceof(type)`, may be anyone's. */
function isOwnClass(type: t.Node): boolean {
  const last = type.type === 'MemberExpression' ? type.property : type;
  return last.type === 'Identifier' && /^[A-Z].*[a-z]/.test(last.name);
}

const isOwnCode = (file: string): boolean =>
  file.startsWith(OWN_ROOT) && !file.slice(OWN_ROOT.length).includes('node_modules');

function rewriteLibrary(file: string): string | undefined {
  const source = readFileSync(file, 'utf8');
  if (!source.replace(BUILT_IN_TEST, '').includes('instanceof')) return undefined;
  try {
    const rewritten = rewriteTests(source, file, (type) => (isOwnClass(type) ? file : undefined));
    return rewritten === source ? undefined : rewritten;
  } catch {
    // The bundler reports what it cannot parse either.
    return undefined;
  }
}

/** Rewrites the tests in the libraries that are linked into flow code. */
export function libraryInstanceTests(split: Split): Plugin {
  let helper: string | undefined;
  return {
    name: 'instance-tests',
    setup(bundler) {
      bundler.onLoad({ filter: /node_modules.*\.[cm]?js$/, namespace: 'file' }, ({ path }) => {
        const rewritten = isOwnCode(path) ? undefined : rewriteLibrary(path);
        if (rewritten === undefined) return undefined;
        helper ??= helperFor(split);
        return { contents: rewritten + helper, loader: 'js' };
      });
    },
  };
}
