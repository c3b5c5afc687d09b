import { type Export, helperOf, importedName, isExportsObject } from './exports.js';
import { bindingOfNamespace, namespaceMembers } from './namespaces.js';
import { slotOf } from './patterns.js';
import { remembered } from './remembered.js';
import { type Dependency, dependencyAt, moduleOf, type SourceModule, specifierOf } from './source-module.js';
import {
  argumentsOf,
  type Binding,
  bindingOf,
  calleeOf,
  child,
  children,
  isCall,
  isFunction,
  isMember,
  keyOf,
  methodOf,
  nameOf,
  type SyntaxPath,
  returnsOf,
  unwrap,
} from './syntax.js';

/** What an expression is known to be, without running it. */
export type Value =
  | { kind: 'code'; path: SyntaxPath }
  | { kind: 'module'; module: SourceModule }
  | { kind: 'instance'; of: SyntaxPath }
  | { kind: 'task' | 'flow'; site: SyntaxPath }
  | { kind: 'outside'; from: Dependency | { kind: 'global'; id: 'global' }; keys: string[] };

const INTEROP_HELPERS = [
  '__importStar',
  '__importDefault',
  '__toESM',
  '_interopRequireDefault',
  '_interopRequireWildcard',
];

/** The module inside a compiler's `__importStar(module)` and the like, which change nothing that matters here. */
export const insideInterop = (path: SyntaxPath): SyntaxPath | undefined =>
  isCall(path) && INTEROP_HELPERS.includes(helperOf(path) ?? '') ? argumentsOf(path)[0] : undefined;

/** The module that `require('x')` gives. */
export function requiredBy(path: SyntaxPath): Dependency | undefined {
  const specifier = specifierOf(path);
  return specifier === undefined ? undefined : dependencyAt(path, specifier);
}

/** The module, and the keys within it, that an imported name stands for. */
export function importOf({ path }: Binding): { dependency: Dependency; keys: string[] } | undefined {
  const specifier = specifierOf(path.isTSImportEqualsDeclaration() ? child(path, 'moduleReference') : path.parentPath!);
  if (specifier === undefined) return undefined;
  const dependency = dependencyAt(path, specifier);
  if (path.isImportSpecifier()) return { dependency, keys: [importedName(path.node.imported)] };
  return { dependency, keys: path.isImportDefaultSpecifier() ? ['default'] : [] };
}

const valueOfDependency = (from: Dependency): Value =>
  from.kind === 'source' ? { kind: 'module', module: from.module } : { kind: 'outside', from, keys: [] };

const underway = new Set<object>();

/** Guards against cyclic definitions. */
function once(subject: object, find: () => Value | undefined): Value | undefined {
  if (underway.has(subject)) return undefined;
  underway.add(subject);
  try {
    return find();
  } finally {
    underway.delete(subject);
  }
}

function valueOfExport({ site, value, binding, from }: Export): Value | undefined {
  if (from) return from.keys.reduce(memberOf, valueOfDependency(dependencyAt(site, from.specifier)));
  return binding ? valueOfBinding(binding) : value && valueOf(value);
}

function exportOf(module: SourceModule, key: string): Value | undefined {
  const { named, stars, whole, isCommonJs } = module.exports;
  const entry = named.get(key)?.at(-1);
  if (entry) return once(entry, () => valueOfExport(entry));
  if (key === 'default' && isCommonJs) return (whole[0] && valueOfExport(whole[0])) ?? { kind: 'module', module };
  const found = [...whole, ...stars].map((each) => once(each, () => memberOf(valueOfExport(each), key)));
  return found.find((each) => each && each.kind !== 'outside') ?? found.find(Boolean);
}

/** The members of a class, or the properties of an object literal. */
export const membersIn = (path: SyntaxPath): SyntaxPath[] =>
  path.isClass() ? children(child(path, 'body'), 'body') : children(path, 'properties');

export const isAccessor = ({ node }: SyntaxPath): boolean =>
  'kind' in node && (node.kind === 'get' || node.kind === 'set');

const accessorsIn = remembered((holder: SyntaxPath) => membersIn(holder).filter(isAccessor));

function propertyOf(path: SyntaxPath, key: string, isStatic: boolean): Value | undefined {
  for (const member of membersIn(path).toReversed()) {
    if (member.isSpreadElement()) return memberOf(valueOf(child(member, 'argument')), key);
    if (keyOf(member) !== key || (path.isClass() && (member.node as { static?: boolean }).static !== isStatic))
      continue;
    if (isFunction(member)) return isAccessor(member) ? undefined : { kind: 'code', path: member };
    return children(member, 'value').map(valueOf)[0];
  }
  const parent = path.isClass() ? children(path, 'superClass').map(codeOf)[0] : undefined;
  return parent?.isClass() ? once(parent.node, () => propertyOf(parent, key, isStatic)) : undefined;
}

/** A static member of a class, or an export of a namespace that has the declaration's name. */
function declaredMemberOf(path: SyntaxPath, key: string): Value | undefined {
  const binding = path.isDeclaration() && key !== '*' ? bindingOfNamespace(path) : undefined;
  const [member] = binding ? namespaceMembers(binding, key) : [];
  if (member) return valueOfBinding(member);
  return path.isClass() ? propertyOf(path, key, true) : undefined;
}

export function memberOf(value: Value | undefined, key: string): Value | undefined {
  switch (value?.kind) {
    case 'module':
      return exportOf(value.module, key);
    case 'outside': {
      const isSame = value.keys.length === 0 && key === (value.from.kind === 'global' ? 'globalThis' : 'default');
      return isSame ? value : { ...value, keys: [...value.keys, key] };
    }
    case 'instance':
      return propertyOf(value.of, key, false);
    case 'code':
      return value.path.isObjectExpression() ? propertyOf(value.path, key, true) : declaredMemberOf(value.path, key);
    default:
      return undefined;
  }
}

export function valueOfBinding(binding: Binding): Value | undefined {
  const imported = importOf(binding);
  if (imported) return imported.keys.reduce(memberOf, valueOfDependency(imported.dependency));
  const { path } = binding;
  if (!binding.constant || binding.kind === 'param') return undefined;
  if (path.isTSImportEqualsDeclaration()) return once(binding, () => valueOf(child(path, 'moduleReference')));
  if (!path.isVariableDeclarator()) return { kind: 'code', path };
  const { keys, kind } = slotOf(binding);
  if (!path.node.init || kind !== 'exact') return undefined;
  return once(binding, () => keys.reduce(memberOf, valueOf(child(path, 'init'))));
}

function valueOfThis(path: SyntaxPath): Value | undefined {
  const member = path.findParent(
    (each) => each.isClassProperty() || (isFunction(each) && !each.isArrowFunctionExpression()),
  );
  if (member?.isObjectMethod()) return { kind: 'code', path: member.parentPath };
  if (member?.parent.type !== 'ClassBody') return undefined;
  const owner = member.parentPath!.parentPath!;
  return (member.node as { static?: boolean }).static ? { kind: 'code', path: owner } : { kind: 'instance', of: owner };
}

function valueOfCall(call: SyntaxPath): Value | undefined {
  const name = tenutoNameOf(calleeOf(call));
  if (name === 'task' || name === 'materialize') return { kind: 'task', site: call };
  if (name === 'flow') return { kind: 'flow', site: call };
  const receiver = methodOf(call) === 'with' ? valueOf(child(calleeOf(call), 'object')) : undefined;
  if (receiver?.kind === 'task' || receiver?.kind === 'flow') return receiver;
  const fn = functionOf(calleeOf(call));
  const [result, another] = fn && !(fn.node as { async?: boolean }).async ? returnsOf(fn) : [];
  return result && !another ? once(result.node, () => valueOf(result)) : undefined;
}

const rememberedValueOf = remembered(findValue);

// A result found inside a cycle may be incomplete, so only the outermost results are cached.
export const valueOf = (path: SyntaxPath): Value | undefined =>
  underway.size > 0 ? findValue(path) : rememberedValueOf(path);

function findValue(expression: SyntaxPath): Value | undefined {
  const path = insideInterop(unwrap(expression)) ?? unwrap(expression);
  const required = requiredBy(path);
  if (required) return valueOfDependency(required);
  if (isExportsObject(path)) return { kind: 'module', module: moduleOf(path) };
  if (path.isIdentifier()) {
    const binding = bindingOf(path);
    if (binding) return valueOfBinding(binding);
    return memberOf({ kind: 'outside', from: { kind: 'global', id: 'global' }, keys: [] }, nameOf(path)!);
  }
  if (isMember(path)) {
    const key = keyOf(path);
    return key === undefined ? undefined : once(path.node, () => memberOf(valueOf(child(path, 'object')), key));
  }
  if (path.isTSQualifiedName()) return memberOf(valueOf(child(path, 'left')), path.node.right.name);
  if (path.isThisExpression()) return valueOfThis(path);
  if (path.isAssignmentExpression({ operator: '=' })) return valueOf(child(path, 'right'));
  const made = path.isNewExpression() ? codeOf(calleeOf(path)) : undefined;
  if (made?.isClass()) return { kind: 'instance', of: made };
  return (isCall(path) && valueOfCall(path)) || { kind: 'code', path };
}

export function codeOf(path: SyntaxPath): SyntaxPath | undefined {
  const value = valueOf(path);
  const whole = value?.kind === 'module' ? value.module.exports.whole[0] : undefined;
  const found = whole ? valueOfExport(whole) : value;
  return found?.kind === 'code' ? found.path : undefined;
}

/** The getter and setter that `a.b` may run. */
export function accessorsOf(member: SyntaxPath): SyntaxPath[] {
  const key = keyOf(member);
  const value = key === undefined ? undefined : valueOf(child(member, 'object'));
  const holder = value?.kind === 'instance' ? value.of : value?.kind === 'code' ? value.path : undefined;
  return holder ? accessorsIn(holder).filter((each) => keyOf(each) === key) : [];
}

export function functionOf(path: SyntaxPath): SyntaxPath | undefined {
  const code = codeOf(path);
  return code && isFunction(code) ? code : undefined;
}

function outsideNameOf(path: SyntaxPath, kind: 'tenuto' | 'global'): string | undefined {
  const value = valueOf(path);
  return value?.kind === 'outside' && value.from.kind === kind ? value.keys.join('.') : undefined;
}

/** `task` for Tenuto's `task`, under whatever name it was imported. */
export const tenutoNameOf = (path: SyntaxPath): string | undefined => outsideNameOf(path, 'tenuto');

/** `Date.now` for the global of that name, however it was reached. */
export const globalNameOf = (path: SyntaxPath): string | undefined => outsideNameOf(path, 'global');
