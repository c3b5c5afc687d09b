import * as t from '@babel/types';
import { remembered } from './remembered.js';
import { moduleOf, specifierOf } from './source-module.js';
import {
  argumentsOf,
  type Binding,
  bindingOf,
  calleeOf,
  child,
  children,
  findAll,
  isCall,
  isFunction,
  isGlobal,
  isMember,
  isTypeOnly,
  keyOf,
  nameOf,
  type SyntaxPath,
  returnsOf,
  textOf,
  unwrap,
} from './syntax.js';

export interface Export {
  /** The code that makes the export. */
  site: SyntaxPath;
  value?: SyntaxPath;
  binding?: Binding;
  /** For a re-export: the module, and the keys within it. */
  from?: { specifier: string; keys: string[] };
}

export interface ExportTable {
  isCommonJs: boolean;
  named: Map<string, Export[]>;
  /** `export * from`, and its CommonJS forms. */
  stars: Export[];
  /** `module.exports = value` */
  whole: Export[];
}

type Add = (name: string, entry: Export) => void;

export const importedName = (name: t.Identifier | t.StringLiteral): string =>
  name.type === 'Identifier' ? name.name : name.value;

/** `exports` or `module.exports` */
export const isExportsObject = (path: SyntaxPath): boolean =>
  isGlobal(path, 'exports') ||
  (isMember(path) && keyOf(path) === 'exports' && isGlobal(child(path, 'object'), 'module'));

/** The name of a helper that a compiler wrote, such as `__importStar` or `tslib.__importStar`. */
export const helperOf = (call: SyntaxPath): string | undefined => nameOf(calleeOf(call)) ?? keyOf(calleeOf(call));

function readEsm(statement: SyntaxPath, table: ExportTable, add: Add): void {
  const specifier = specifierOf(statement);
  if (statement.isExportAllDeclaration()) {
    table.stars.push({ site: statement, from: { specifier: specifier!, keys: [] } });
  } else if (statement.isExportDefaultDeclaration()) {
    const value = child(statement, 'declaration');
    if (!isTypeOnly(value)) add('default', { site: statement, value });
  } else if (statement.isTSExportAssignment()) {
    table.whole.push({ site: statement, value: child(statement, 'expression') });
  } else if (statement.isExportNamedDeclaration()) {
    for (const declaration of children(statement, 'declaration').filter((each) => !isTypeOnly(each))) {
      const id = declaration.isVariableDeclaration() ? declaration : child(declaration, 'id');
      for (const name of Object.keys(t.getBindingIdentifiers(id.node))) {
        const binding = statement.scope.getBinding(name);
        if (binding) add(name, { site: binding.path, binding });
      }
    }
    for (const site of children(statement, 'specifiers').filter((each) => !isTypeOnly(each))) {
      const { exported, local } = site.node as { exported: t.Identifier; local?: t.Identifier };
      const binding = local && bindingOf(child(site, 'local'));
      const keys = local ? [importedName(local)] : [];
      if (specifier !== undefined) add(importedName(exported), { site, from: { specifier, keys } });
      else if (binding) add(importedName(exported), { site, binding });
    }
  }
}

const valueOf = (property: SyntaxPath): SyntaxPath =>
  property.isObjectProperty() ? child(property, 'value') : property;
const returnedBy = (getter: SyntaxPath): SyntaxPath | undefined =>
  isFunction(getter) ? returnsOf(getter)[0] : undefined;

const isEsbuildExports = (value: SyntaxPath): boolean => isCall(value) && helperOf(value) === '__toCommonJS';

/** esbuild's `__export(object, { name: () => value })`, where `module.exports = __toCommonJS(object)`. */
export function isExportList(call: SyntaxPath): boolean {
  const [object, list] = helperOf(call) === '__export' ? argumentsOf(call) : [];
  const isExported = ({ parentPath: use }: SyntaxPath) =>
    isEsbuildExports(use!) &&
    use!.parentPath!.isAssignmentExpression() &&
    isExportsObject(child(use!.parentPath!, 'left'));
  return Boolean(object && list?.isObjectExpression() && bindingOf(object)?.referencePaths.some(isExported));
}

function readCommonJsCall(site: SyntaxPath, table: ExportTable, add: Add): void {
  const [first, second, third] = argumentsOf(site);
  if (!first || !second) return;
  const helper = helperOf(site);
  const specifier = specifierOf(first);
  const name = textOf(second);
  if (helper === '__exportStar' && specifier !== undefined) {
    table.stars.push({ site, from: { specifier, keys: [] } });
  } else if (helper === 'defineProperty' && isExportsObject(first) && name && third?.isObjectExpression()) {
    const field = (key: string) =>
      children(third, 'properties')
        .filter((each) => keyOf(each) === key)
        .map(valueOf);
    add(name, { site, value: field('value')[0] ?? field('get').map(returnedBy)[0] });
  } else if (isExportList(site)) {
    for (const property of children(second, 'properties')) {
      const value = returnedBy(valueOf(property));
      if (value) add(keyOf(property) ?? '*', { site: value, value });
    }
  } else if (helper === 'assign' && isExportsObject(first)) {
    for (const value of argumentsOf(site).slice(1)) table.whole.push({ site, value });
  }
}

function readCommonJs(statement: SyntaxPath, table: ExportTable, add: Add): void {
  for (const site of findAll(statement, (part) => part.isAssignmentExpression() || isCall(part), isFunction)) {
    if (isCall(site)) {
      readCommonJsCall(site, table, add);
      continue;
    }
    const [left, value] = [unwrap(child(site, 'left')), child(site, 'right')];
    // `0 && (module.exports = …)` never runs: it only tells Node the names.
    if (
      !isMember(left) ||
      site.findParent((each) => each.isLogicalExpression() && child(each, 'left').isNumericLiteral())
    )
      continue;
    if (isExportsObject(left) && isEsbuildExports(value)) add('__esModule', { site, value });
    else if (isExportsObject(left)) table.whole.push({ site, value });
    else if (isExportsObject(child(left, 'object')) && !isPlaceholder(value)) add(keyOf(left) ?? '*', { site, value });
  }
}

/** The `exports.a = exports.b = void 0` with which TypeScript begins a module. */
const isPlaceholder = (value: SyntaxPath): boolean =>
  value.isAssignmentExpression() ? isPlaceholder(child(value, 'right')) : value.isUnaryExpression({ operator: 'void' });

export function readExports(program: SyntaxPath<t.Program>): ExportTable {
  const statements = children(program, 'body').filter((each) => !isTypeOnly(each));
  const isCommonJs = !statements.some((each) => t.isExportDeclaration(each.node));
  const table: ExportTable = { isCommonJs, named: new Map(), stars: [], whole: [] };
  const add: Add = (name, entry) => table.named.set(name, [...(table.named.get(name) ?? []), entry]);
  for (const statement of statements) {
    readEsm(statement, table, add);
    if (isCommonJs && !isFunction(statement)) readCommonJs(statement, table, add);
  }
  return table;
}

const sitesOf = remembered(({ named, stars, whole }: ExportTable): Set<t.Node> => {
  const entries = [...named].flatMap(([name, each]) => (name === '*' ? [] : each));
  return new Set([...entries, ...stars, ...whole].map(({ site }) => site.node));
});

/** Whether `path` is the CommonJS code that makes an export of a known name, or all of another module's. */
export function makesExport(path: SyntaxPath): boolean {
  const isListed = sitesOf(moduleOf(path).exports).has(path.node);
  return isListed || (path.isAssignmentExpression() && !path.getFunctionParent() && isPlaceholder(path));
}
