// The rules for imports that docs/architecture.md describes.
import { posix } from 'node:path';
import { parse } from '@babel/parser';
import { traverseFast } from '@babel/types';

interface Import {
  from: string;
  /** A file, named from the root, or else the specifier of a package. */
  to: string;
  isPackage: boolean;

  isTypeOnly: boolean;
}

/** Lowest first. A file belongs to the first layer that matches it. */
const LAYERS = Object.entries({
  util: /^src\/util\//,
  core: /^src\/core\//,
  platform: /^src\/platform\//,
  'portable features': /^src\/features\/[^/]+\/(?!node\/)/,
  'Node features': /^src\/features\//,
  'public, client, project and http': /^src\/(public|client|project|http)\//,
  'activities and workflows': /^(activities|workflows)\//,
  worker: /^worker\//,
  'entry points': /^(cli\/|entries\/|index\.ts$)/,
});

/** The packages that are known to work in the sandbox. */
const PORTABLE_PACKAGES =
  /^(@temporalio\/(workflow|common)|@huggingface\/jinja|@noble\/ciphers|buffer(?=\/)|croner|p-limit|path-browserify|rrule-temporal)($|\/)/;

const layerOf = (file: string): number => LAYERS.findIndex(([, pattern]) => pattern.test(file));
const isTest = (file: string): boolean => /^(test|bench)\//.test(file);
const isPortable = (file: string): boolean =>
  /^(src\/(util|core|features|public)|workflows)\//.test(file) && !file.includes('/node/');

function importsOf(from: string, text: string): Import[] {
  const imports: Import[] = [];
  function add(specifier: string, isTypeOnly: boolean): void {
    const isPackage = !specifier.startsWith('.');
    const to = isPackage ? specifier : posix.join(posix.dirname(from), specifier).replace(/\.js$/, '.ts');
    imports.push({ from, to, isPackage, isTypeOnly });
  }
  const ast = parse(text, { sourceType: 'module', plugins: ['typescript'], createImportExpressions: true });
  // `import { type A }` is no type import: under `verbatimModuleSyntax` it still loads the module.
  traverseFast(ast, (node) => {
    if (node.type === 'ImportDeclaration') {
      add(node.source.value, node.importKind === 'type');
    } else if ((node.type === 'ExportNamedDeclaration' || node.type === 'ExportAllDeclaration') && node.source) {
      add(node.source.value, node.exportKind === 'type');
    } else if (node.type === 'ImportExpression' && node.source.type === 'StringLiteral') {
      add(node.source.value, false);
    } else if (node.type === 'TSImportType') {
      add(node.argument.value, true);
    }
  });
  return imports;
}

/** As portable code may import only portable code, the sandbox cannot reach Node's by any chain of imports. */
function problemOf({ from, to, isPackage, isTypeOnly }: Import): string | undefined {
  if (to.startsWith('dist/')) return 'import the source or an entry point, not the build';
  if (isTest(from)) return undefined;
  if (isPackage) {
    const isAllowed = !isPortable(from) || isTypeOnly || PORTABLE_PACKAGES.test(to);
    return isAllowed ? undefined : 'portable code may load only packages that work in the sandbox';
  }
  if (layerOf(to) < 0) return 'that file is in no layer';
  if (layerOf(from) < 0) return undefined;
  if (layerOf(to) > layerOf(from)) return `imports point down, and ${LAYERS[layerOf(to)]![0]} is a higher layer`;
  const tops = new Set([from, to].map((file) => file.split('/')[0]));
  if (tops.has('activities') && tops.has('workflows')) return 'activities and workflows never import each other';
  if (isPortable(from) && !isPortable(to)) return "portable code may not import Node's side";
  return undefined;
}

/** A cycle for each edge that leads back in a depth-first search. */
function cyclesIn(edges: [from: string, to: string][]): string[] {
  const targets = new Map<string, Set<string>>();
  for (const [from, to] of edges) targets.set(from, (targets.get(from) ?? new Set<string>()).add(to));
  const cycles: string[] = [];
  const visited = new Set<string>();
  function visit(node: string, path: string[]): void {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node].join(' -> '));
    if (visited.has(node)) return;
    visited.add(node);
    for (const target of targets.get(node) ?? []) visit(target, [...path, node]);
  }
  for (const node of targets.keys()) visit(node, []);
  return cycles;
}

function mutualFolders(imports: Import[]): string[] {
  const folderOf = (file: string) => /^src\/(core|platform|features)\/[^/]+(?=\/)/.exec(file)?.[0];
  const examples = new Map<string, Import>();
  for (const each of imports) {
    const [from, to] = [folderOf(each.from), folderOf(each.to)];
    if (from && to && from !== to) examples.set(`${from} ${to}`, each);
  }
  return [...examples].flatMap(([pair, there]) => {
    const [from, to] = pair.split(' ') as [string, string];
    const back = examples.get(`${to} ${from}`);
    if (!back || from > to) return [];
    return `${from} and ${to} import each other: ${there.from} -> ${there.to}, ${back.from} -> ${back.to}`;
  });
}

/** What breaks the rules, given the text of each file by its path from the root. */
export function layerProblems(files: Record<string, string>): string[] {
  const imports = Object.entries(files)
    .filter(([file, text]) => !isTest(file) || text.includes('dist/'))
    .flatMap(([file, text]) => importsOf(file, text));
  const own = imports.filter(({ from, isPackage }) => !isPackage && !isTest(from));
  const loads = own.filter(({ isTypeOnly }) => !isTypeOnly);
  const misplaced = Object.keys(files).filter((file) => !isTest(file) && layerOf(file) < 0);
  return [
    ...misplaced.map((file) => `${file} is in no layer`),
    ...imports.flatMap((each) => {
      const problem = problemOf(each);
      return problem ? `${each.from} -> ${each.to}: ${problem}` : [];
    }),
    ...cyclesIn(loads.map(({ from, to }) => [from, to])).map((cycle) => `A cycle of value imports: ${cycle}`),
    ...mutualFolders(own),
  ];
}
