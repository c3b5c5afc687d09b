/* Rewrites `instanceof`, so that it also knows what a task or subflow made with its own copy of the class. */
import type * as t from '@babel/types';
import { CLASS_OF_GLOBAL } from '../../../src/core/values/instance-of.js';
import { applyEdits, type Edit } from './edits.js';
import type { SourceModule } from './source-module.js';
import type { Split } from './split.js';
import { parseFile, walk } from './syntax.js';

const LOCAL = `${CLASS_OF_GLOBAL}$`;

function rewriteTests(source: string, file: string): string {
  if (!source.includes('instanceof')) return source;
  const edits: Edit[] = [];
  walk(parseFile(source, file), (node) => {
    if (node.type !== 'BinaryExpression' || node.operator !== 'instanceof') return;
    const [start, end] = [node.right.start!, node.right.end!];
    edits.push({ start, end: start, text: ` ${LOCAL}(` }, { start: end, end, text: ')' });
  });
  return applyEdits(source, edits);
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
export function withInstanceTests(split: Split): Split {
  const { sources, modules } = split;
  const testing = [...sources]
    .map(([file, source]) => [file, rewriteTests(source, file)] as const)
    .filter(([file, source]) => source !== sources.get(file));
  if (testing.length === 0) return split;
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
  const helper = `\nfunction ${LOCAL}(type) { return globalThis.${CLASS_OF_GLOBAL}?.(type, ${lists.join(', ')}) ?? type; }\n`;
  return {
    ...split,
    sources: new Map([...sources, ...testing.map(([file, source]) => [file, source + helper] as const)]),
  };
}
