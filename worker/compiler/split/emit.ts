import type * as t from '@babel/types';
import { applyEdits, type Edit, keepOnly, rangeOf } from './edits.js';
import { isOptionsOfVariant } from './follow-object.js';
import { guardTests } from './guard-tests.js';
import type { Reach } from './reach.js';
import { isUnconditional, type Selection } from './selection.js';
import {
  declarationIn,
  dependencyAt,
  isOnlyForTypes,
  moduleOf,
  type SourceModule,
  specifierOf,
} from './source-module.js';
import {
  type Stub,
  stubExports,
  stubFunction,
  stubProperties,
  stubVariables,
  THROWING_VALUE,
  throwingMethod,
} from './stubs.js';
import { children, findAll, isFunction, isTypeOnly, type SyntaxPath } from './syntax.js';

/** Removes `items` that are not kept from a list with commas, of which at least one stays. */
function thinList(items: SyntaxPath[], isKept: (item: SyntaxPath) => boolean): Edit[] {
  const last = items.findLastIndex(isKept);
  const edits = items.flatMap((item, index) =>
    index < last && !isKept(item) ? [{ start: item.node.start!, end: items[index + 1]!.node.start! }] : [],
  );
  return [...edits, { start: items[last]!.node.end!, end: items.at(-1)!.node.end! }];
}

const packageOf = (file: string): string | undefined => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];

/** Whether an import with no kept name must stay: to keep the order of loading, or as a plug-in of a kept library. */
function isLoaded(site: SyntaxPath, reach: Reach): boolean {
  const specifier = specifierOf(site);
  const { kind, id } = specifier === undefined ? { kind: 'none', id: '' } : dependencyAt(site, specifier);
  if (kind !== 'library') return kind === 'source';
  const isBare = site.isImportDeclaration()
    ? site.node.specifiers.length === 0
    : site.parentPath!.isExpressionStatement();
  return isBare && reach.outside.some(({ dependency }) => packageOf(dependency.id) === (packageOf(id) ?? id));
}

function editsOfImport(statement: SyntaxPath, { source, isImportedWhole }: SourceModule, reach: Reach): Edit[] {
  if (statement.isExportAllDeclaration() && isImportedWhole && isLoaded(statement, reach)) return [];
  const specifiers = children(statement, 'specifiers');
  const kept = specifiers.filter(reach.has);
  if (kept.length === specifiers.length && (kept.length > 0 || reach.has(statement))) return [];
  const textOf = ({ node }: SyntaxPath) => source.slice(node.start!, node.end!).replace(/\s+/g, ' ');
  const origin = children(statement, 'source').map(({ node }) => source.slice(node.start!, statement.node.end!))[0];
  if (kept.length === 0) {
    if (!isLoaded(statement, reach)) return [{ ...rangeOf(statement), text: ';' }];
    // With an unused name, the tsconfig decides whether the module loads, as it did in Node.
    const unused = isOnlyForTypes(statement) ? `* as unused$${statement.key} from ` : '';
    return [{ ...rangeOf(statement), text: `import ${unused}${origin!.replace(/;?$/, ';')}` }];
  }
  const isBraced = (each: SyntaxPath) => each.isImportSpecifier() || each.isExportSpecifier();
  const braced = kept.filter(isBraced).map(textOf);
  const names = [
    ...kept.filter((each) => !isBraced(each)).map(textOf),
    ...(braced.length > 0 ? [`{ ${braced.join(', ')} }`] : []),
  ];
  const text = `${statement.isImportDeclaration() ? 'import' : 'export'} ${names.join(', ')}${origin ? ` from ${origin}` : ';'}`;
  return [{ ...rangeOf(statement), text }];
}

function islandsIn(unit: SyntaxPath, { islands, reach }: Selection): SyntaxPath[] {
  const flows = new Set(islands.map(({ node }) => node));
  const isIsland = (part: SyntaxPath) =>
    flows.has(part.node) || (part.isCallExpression() && isLoaded(part, reach) && isUnconditional(part));
  return findAll(unit, isIsland, isFunction);
}

function editsOfStatement(statement: SyntaxPath, selection: Selection): Edit[] {
  const { reach } = selection;
  const declaration = declarationIn(statement);
  if (isTypeOnly(statement) || isTypeOnly(declaration)) return [{ ...rangeOf(statement), text: ';' }];
  if (
    statement.isImportDeclaration() ||
    statement.isExportAllDeclaration() ||
    (statement.isExportNamedDeclaration() && declaration === statement)
  ) {
    return editsOfImport(statement, moduleOf(statement), reach);
  }
  const declarators = declaration.isVariableDeclaration() ? children(declaration, 'declarations') : [];
  if (declarators.some(reach.has)) {
    const reduced = declarators.filter((each) => !reach.has(each) && islandsIn(each, selection).length > 0);
    return [
      ...thinList(declarators, (each) => reach.has(each) || reduced.includes(each)),
      ...reduced.flatMap((each) => keepOnly(each, islandsIn(each, selection), '{}=', '')),
    ];
  }
  if (reach.has(statement)) return [];
  const islands = isFunction(statement) ? [] : islandsIn(statement, selection);
  return islands.length > 0 ? keepOnly(statement, islands, ';', ';') : [{ ...rangeOf(statement), text: ';' }];
}

function editsOfObject(object: SyntaxPath, reach: Reach): Edit[] {
  const properties = children(object, 'properties');
  if (reach.keyed.has(object.node)) return properties.filter((each) => !reach.has(each)).map(throwingMethod);
  if (!isOptionsOfVariant(object)) return stubProperties(object, reach);
  // Only Tenuto sees these, and stubs would give the flows a new version whenever a task got another option.
  return properties.some(reach.has) ? thinList(properties, reach.has) : [{ ...rangeOf(object), text: '{}' }];
}

/** The source of each module as the sandbox gets it. What stays is on the line where the user wrote it. */
export function emit(
  modules: Iterable<SourceModule>,
  selection: Selection,
  more: readonly [SourceModule, Edit][] = [],
): Map<string, string> {
  const { reach } = selection;
  const edits = new Map<SourceModule, Stub[]>();
  for (const module of modules) {
    const statements = children(module.program, 'body').flatMap((each) => editsOfStatement(each, selection));
    edits.set(module, [...stubExports(module, reach), ...statements]);
  }
  for (const [module, edit] of more) edits.get(module)!.push(edit);
  const thinned = new Set<t.Node>();
  for (const path of reach.optional.values()) {
    const isProperty = path.listKey === 'properties';
    if (reach.has(path) || (isProperty && thinned.has(path.parent))) continue;
    const own = edits.get(moduleOf(path))!;
    if (isProperty) {
      thinned.add(path.parent);
      own.push(...editsOfObject(path.parentPath!, reach));
    } else if (path.key === 'body') own.push(...stubFunction(path));
    else own.push({ ...rangeOf(path), text: reach.standIns.get(path.node) ?? THROWING_VALUE });
  }
  const readable = new Set([...edits.values()].flat().flatMap(({ readableAs }) => readableAs ?? []));
  for (const [module, edit] of guardTests(reach, readable)) edits.get(module)!.push(edit);
  // Of two edits of one range the first wins, so a variable's stub stands only where no other does.
  const write = (module: SourceModule, own: Edit[]) =>
    applyEdits(module.source, [...own, ...stubVariables(module, reach)]);
  return new Map([...edits].map(([module, own]) => [module.file, write(module, own)]));
}
