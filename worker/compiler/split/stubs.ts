/* The code that takes the place of what is left out, so that a flow which reaches it after all gets an error. */
import { LEFT_OUT_GLOBAL } from '../../../src/core/left-out.js';
import { type Edit, rangeOf } from './edits.js';
import { isExportList } from './exports.js';
import type { Reach } from './reach.js';
import { type SourceModule, statementOf, unitOf } from './source-module.js';
import { children, findAll, isCall, isFunction, isInType, keyOf, type SyntaxPath } from './syntax.js';

const THROW = `${LEFT_OUT_GLOBAL}()`;
export const THROWING_FUNCTION = `()=>${THROW}`;
export const THROWING_VALUE = `${LEFT_OUT_GLOBAL}.value(${THROWING_FUNCTION})`;

export interface Stub extends Edit {
  /** The name of the property or export, if it can be read and gives a value that throws. */
  readableAs?: string;
}

const quote = (value: unknown): string => JSON.stringify(value);

export const throwingMethod = (property: SyntaxPath): Edit => ({
  ...rangeOf(property),
  text: `${quote(keyOf(property))}(){${THROW}}`,
});

/** Empties a function. The defaults of its parameters go too, as they run before its body. */
export function stubFunction(body: SyntaxPath): Edit[] {
  const isDefault = (part: SyntaxPath) => part.key === 'right' && part.parent.type === 'AssignmentPattern';
  const defaults = children(body.parentPath!, 'params').flatMap((each) => findAll(each, isDefault));
  return [...defaults.map((each) => ({ ...rangeOf(each), text: THROW })), { ...rangeOf(body), text: `{${THROW}}` }];
}

/** A property that is left out throws when it is read. Where kept code may copy it, it throws when it is used. */
export function stubProperties(object: SyntaxPath, reach: Reach): Stub[] {
  const isGetterList = isCall(object.parentPath!) && isExportList(object.parentPath!);
  const hidden = new Set<string>();
  const keptKeys = new Set(children(object, 'properties').filter(reach.has).map(keyOf));
  const stub = (property: SyntaxPath): Stub => {
    const key = keyOf(property);
    if (key === undefined || key === '__proto__') return { ...rangeOf(property), text: '...{}' };
    if (isGetterList) return { ...rangeOf(property), text: `${quote(key)}:()=>${THROWING_VALUE}`, readableAs: key };
    // A spread or a computed key may give the property another value.
    const mayBeReplaced = keptKeys.has(undefined) || keptKeys.has(key);
    if (mayBeReplaced || reach.copied.has(object.node) || reach.destructuredKeys.has(key)) {
      return { ...rangeOf(property), text: `${quote(key)}:${THROWING_VALUE}`, readableAs: key };
    }
    hidden.add(key);
    return throwingMethod(property);
  };
  const edits = children(object, 'properties')
    .filter((each) => !reach.has(each))
    .map(stub);
  if (hidden.size === 0) return edits;
  const { start, end } = rangeOf(object);
  return [
    { start, end: start + 1, text: ` ${LEFT_OUT_GLOBAL}.hide({` },
    ...edits,
    { start: end - 1, end, text: `},${quote([...hidden])})` },
  ];
}

/** A module that is imported as an object keeps the names of its exports. For any other, the linker checks them. */
export function stubExports({ exports, isImportedWhole, program }: SourceModule, reach: Reach): Stub[] {
  const { named, whole, isCommonJs } = exports;
  if (!isImportedWhole || whole.length > 0 || program.scope.hasOwnBinding('exports')) return [];
  const stays = (site: SyntaxPath) =>
    reach.has(site.isModuleSpecifier() ? site : unitOf(site)) || site.findParent(isFunction) !== null;
  return [...named].flatMap(([name, entries], index) => {
    if (name === '*' || name === '__esModule' || entries.some(({ site }) => stays(site))) return [];
    const { start } = rangeOf(statementOf(entries[0]!.site));
    const local = `${LEFT_OUT_GLOBAL}$${index}`;
    const text = isCommonJs
      ? `;exports[${quote(name)}]=${THROWING_VALUE};`
      : `;const ${local}=/*@__PURE__*/${THROWING_VALUE};export{${local} as ${quote(name)}};`;
    return [{ start, end: start, text, readableAs: name }];
  });
}

/** Each use of a variable or import that is left out. Those in code that is left out too come to nothing. */
export function stubVariables({ program }: SourceModule, reach: Reach): Edit[] {
  const isUnfollowed = (use: SyntaxPath) =>
    use.isIdentifier() && !reach.has(use) && !use.parentPath.isExportSpecifier() && !isInType(use);
  return Object.entries(program.scope.bindings).flatMap(([name, { path, referencePaths }]) => {
    if (reach.has(path.isModuleSpecifier() ? path : unitOf(path))) return [];
    return referencePaths.filter(isUnfollowed).map((use) => {
      const key = use.parentPath!.isObjectProperty({ shorthand: true }) ? `${name}:` : '';
      return { ...rangeOf(use), text: `${key}${LEFT_OUT_GLOBAL}(${quote(name)})` };
    });
  });
}
