import { isExportsObject } from './exports.js';
import { slotOf } from './patterns.js';
import { type Dependency, dependencyAt, moduleOf, type SourceModule } from './source-module.js';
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
import type { Trace } from './trace.js';
import { globalNameOf, importOf, insideInterop, requiredBy } from './values.js';

/** A variable, a CommonJS module's exports, a library (by its file) or `global`. */
export type Owner = Binding | SourceModule | string;

/** State that outlives a call. A key of `*` stands for any. */
export interface Place {
  owner: Owner;
  keys: string[];
}

const GIVES_A_MEMBER = /^(get|at|find|findLast|pop|shift)$/;
const GIVES_ITSELF = /^(set|add|sort|reverse|fill)$/;
const GIVES_A_COPY = /^(filter|slice|concat|values|entries|toSorted|toReversed|flat)$/;

/** Finds the lasting state that an expression may refer to, through aliases, imports, parameters and `this`. */
class PlaceFinder {
  readonly found: Place[] = [];
  private readonly seen = new Set<object>();

  constructor(private readonly trace: Trace) {}

  expression(expression: SyntaxPath, keys: string[]): void {
    const path = insideInterop(unwrap(expression)) ?? unwrap(expression);
    const required = requiredBy(path);
    if (!this.isFirst(path.node)) return;
    if (required) this.dependency(required, keys);
    else if (isExportsObject(path)) this.module(moduleOf(path), keys);
    else if (path.isIdentifier()) this.identifier(path, keys);
    else if (isMember(path)) this.expression(child(path, 'object'), [keyOf(path) ?? '*', ...keys]);
    else if (isCall(path)) this.result(path, keys);
    else if (path.isThisExpression()) this.receiver(path, keys);
    else if (path.isObjectExpression() || path.isArrayExpression()) this.literal(path, keys);
    else if (path.isLogicalExpression() || path.isAssignmentExpression()) this.each(path, ['left', 'right'], keys);
    else if (path.isConditionalExpression()) this.each(path, ['consequent', 'alternate'], keys);
  }

  /** Records the variable as state, unless it is local to a function that the trace calls. */
  variable(binding: Binding, keys: string[]): void {
    const fn = binding.scope.getFunctionParent()?.block;
    if (!fn || !this.trace.entered.has(fn)) this.found.push({ owner: binding, keys });
  }

  private isFirst(subject: object): boolean {
    if (this.seen.has(subject)) return false;
    this.seen.add(subject);
    return true;
  }

  private each(path: SyntaxPath, sides: string[], keys: string[]): void {
    for (const side of sides) this.expression(child(path, side), keys);
  }

  private identifier(path: SyntaxPath, keys: string[]): void {
    const binding = bindingOf(path);
    const name = nameOf(path)!;
    if (binding) this.binding(binding, keys);
    else if (name !== 'undefined' && name !== 'arguments')
      this.found.push({ owner: 'global', keys: name === 'globalThis' || name === 'global' ? keys : [name, ...keys] });
  }

  private binding(binding: Binding, keys: string[]): void {
    const imported = importOf(binding);
    if (imported) return this.dependency(imported.dependency, [...imported.keys, ...keys]);
    this.variable(binding, keys);
    const { path } = binding;
    const slot = slotOf(binding);
    if (slot.kind === 'rest' && keys.length === 0) return;
    const within = [...slot.keys, ...(slot.kind === 'inside' ? ['*'] : []), ...keys];
    for (const given of this.trace.given.get(path.node) ?? []) this.expression(given.path, [...given.keys, ...within]);
    if (!path.isVariableDeclarator()) return;
    const loop = path.parentPath.parentPath;
    if (path.node.init) this.expression(child(path, 'init'), within);
    else if (loop?.isForOfStatement()) this.expression(child(loop, 'right'), ['*', ...within]);
  }

  private dependency(dependency: Dependency, keys: string[]): void {
    if (dependency.kind === 'source') this.module(dependency.module, keys);
    else if (dependency.kind === 'library') this.found.push({ owner: dependency.id, keys });
  }

  private module(module: SourceModule, keys: string[]): void {
    const { named, stars, whole, isCommonJs } = module.exports;
    const [key, ...rest] = keys;
    if (isCommonJs) this.found.push({ owner: module, keys });
    if (key === undefined) return;
    const entries = named.get(key);
    if (!entries && isCommonJs && key === 'default') return this.module(module, rest);
    for (const entry of (entries ?? [...stars, ...whole]).filter((each) => this.isFirst(each))) {
      const within = entries ? rest : keys;
      if (entry.binding) this.binding(entry.binding, within);
      else if (entry.value) this.expression(entry.value, within);
      else if (entry.from)
        this.dependency(dependencyAt(entry.site, entry.from.specifier), [...entry.from.keys, ...within]);
    }
  }

  private result(call: SyntaxPath, keys: string[]): void {
    const callee = calleeOf(call);
    const functions = this.trace.codeFor(callee).filter(isFunction);
    for (const value of functions.flatMap(returnsOf)) this.expression(value, keys);
    const method = methodOf(call);
    if (functions.length > 0 || method === undefined) return;
    const source = globalNameOf(callee)?.startsWith('Object.') ? argumentsOf(call)[0] : child(callee, 'object');
    if (!source) return;
    if (GIVES_A_MEMBER.test(method)) this.expression(source, ['*', ...keys]);
    else if (GIVES_ITSELF.test(method)) this.expression(source, keys);
    else if (GIVES_A_COPY.test(method) && keys.length > 0) this.expression(source, ['*']);
  }

  private receiver(path: SyntaxPath, keys: string[]): void {
    const fn = path.findParent((each) => isFunction(each) && !each.isArrowFunctionExpression());
    for (const given of (fn && this.trace.given.get(fn.node)) ?? []) this.expression(given.path, keys);
  }

  /** A newly made object is not shared state, but the values in it may be. */
  private literal(path: SyntaxPath, keys: string[]): void {
    const [key, ...rest] = keys;
    if (key === undefined) return;
    for (const part of children(path, path.isObjectExpression() ? 'properties' : 'elements')) {
      if (part.isSpreadElement()) this.expression(child(part, 'argument'), keys);
      else if (path.isArrayExpression()) this.expression(part, rest);
      else if (part.isObjectProperty() && (key === '*' || key === keyOf(part)))
        this.expression(child(part, 'value'), rest);
    }
  }
}

/** The places that may hold the very object that `expression` gives. */
export function placesOf(expression: SyntaxPath, trace: Trace): Place[] {
  const finder = new PlaceFinder(trace);
  finder.expression(expression, []);
  return finder.found;
}

export function placesOfVariable(binding: Binding, trace: Trace): Place[] {
  const finder = new PlaceFinder(trace);
  finder.variable(binding, []);
  return finder.found;
}

export function nameOfPlace({ owner, keys }: Place): string {
  if (typeof owner === 'string') return owner === 'global' ? ['globalThis', ...keys.slice(0, 1)].join('.') : owner;
  return 'file' in owner ? ['exports', ...keys.slice(0, 1)].join('.') : owner.identifier.name;
}
