import * as t from '@babel/types';
import { type Export, isExportsObject } from './exports.js';
import { argumentsGivenTo, type Given, type Invocation, invocationOf } from './invocation.js';
import { namespaceMembers } from './namespaces.js';
import { slotOf } from './patterns.js';
import { remembered } from './remembered.js';
import { type Dependency, dependencyAt, moduleOf, type SourceModule } from './source-module.js';
import { type Store, storesInInstance, storesInVariable } from './stores.js';
import {
  type Binding,
  bindingOf,
  child,
  children,
  findAll,
  isCall,
  isFunction,
  isMember,
  keyOf,
  nameOf,
  type SyntaxPath,
  returnsOf,
  unwrap,
} from './syntax.js';
import { codeOf, globalNameOf, importOf, insideInterop, isAccessor, membersIn, requiredBy, valueOf } from './values.js';

/** A variable, a CommonJS module's exports, a library (by its file) or `global`. */
export type Owner = Binding | SourceModule | string;

/** State that outlives a call. A key of `*` stands for any. */
export interface Place {
  owner: Owner;
  keys: string[];
}

/** What the finder needs of a trace. */
interface Context {
  readonly entered: ReadonlySet<t.Node>;
  /** The arguments of its `throw` statements. */
  readonly thrown: readonly SyntaxPath[];
  readonly given: ReadonlyMap<t.Node, Given[]>;
  codeFor(expression: SyntaxPath): SyntaxPath[];
}

/** A key on the way from a value to the object in question. A call stands for the result of calling the value so. */
type Step = string | Call;
type Call = Pick<Invocation, 'receiver' | 'args'>;

/** A last step, which asks for the function and not for its result. */
const JUST_CALLED: Call = { args: [] };

/** Stands for any number of keys, none included. */
const DEEP = '**';
const MOST_STEPS = 12;
const MOST_VISITS = 6;

const GIVES_A_MEMBER = /^(get|at|find|findLast|pop|shift)$/;
const GIVES_ITSELF = /^(set|add|sort|reverse|fill|bind)$/;
const GIVES_A_COPY = /^(filter|slice|splice|concat|values|toSorted|toReversed)$/;
const GIVES_A_NESTED_COPY = /^(entries|flat|next)$/;
const GIVES_ITS_ARGUMENT = /^(Object\.(freeze|seal|assign|create|defineProperty)|Promise\.resolve|Proxy)$/;
const LISTS_ITS_ARGUMENT = /^(Object\.values|Array\.from|Set)$/;

const mayBe = (step: Step, key: string | undefined): boolean =>
  step === '*' || step === DEEP || (typeof step === 'string' && (key === undefined || step === key));

/** What is left of `steps` one key further in. */
const within = (steps: Step[]): Step[] => (steps[0] === DEEP ? steps : steps.slice(1));

/** One object for each call, so that steps can be compared. */
const invocationAt = remembered((call: SyntaxPath) => invocationOf(call)!);

const partsByKey = remembered<SyntaxPath, Map<string, { stores: Store[]; members: SyntaxPath[] }>>(() => new Map());

/** The stores and members of a class that may give `key` its value. A large class is asked for the same keys very often. */
function partsUnder(declaration: SyntaxPath, key: string): { stores: Store[]; members: SyntaxPath[] } {
  const known = partsByKey(declaration);
  if (!known.has(key)) {
    known.set(key, {
      stores: storesInInstance(declaration).filter((store) => mayBe(key, store.key)),
      members: membersIn(declaration).filter((each) => mayBe(key, keyOf(each)) || keyOf(each) === 'constructor'),
    });
  }
  return known.get(key)!;
}

/** Finds the lasting state that an expression may refer to, through aliases, imports, parameters, results and `this`. */
class PlaceFinder {
  readonly found: Place[] = [];
  /** The functions that a last step of a call led to. */
  readonly called = new Set<SyntaxPath>();
  private readonly seen = new Map<object, Step[][]>();
  /** What the calls on the way gave to parameters, and as `this`. */
  readonly given = new Map<t.Node, Given[]>();
  /** What was asked of each parameter, to be asked of its later arguments too. */
  private readonly asked = new Map<t.Node, Step[][]>();

  constructor(private readonly trace: Context) {}

  expression(expression: SyntaxPath, steps: Step[]): void {
    const path = insideInterop(unwrap(expression)) ?? unwrap(expression);
    if (!this.isNew(path.node, steps)) return;
    if (steps[0] === DEEP && steps.length > 1) this.expression(path, steps.slice(1));
    const required = requiredBy(path);
    if (required) this.dependency(required, steps);
    else if (isExportsObject(path)) this.module(moduleOf(path), steps);
    else if (path.isIdentifier()) this.identifier(path, steps);
    else if (isMember(path)) this.expression(child(path, 'object'), [keyOf(path) ?? '*', ...steps]);
    else if (path.isTSQualifiedName()) this.expression(child(path, 'left'), [path.node.right.name, ...steps]);
    else if (isCall(path) || path.isNewExpression()) this.result(path, steps);
    else if (path.isThisExpression()) this.receiver(path, steps);
    else if (isFunction(path)) this.function(path, steps);
    else if (path.isClass()) this.members(path, steps, { isStatic: true });
    else if (path.isObjectExpression() || path.isArrayExpression()) this.literal(path, steps);
    else if (path.isLogicalExpression() || path.isAssignmentExpression()) this.each(path, ['left', 'right'], steps);
    else if (path.isConditionalExpression()) this.each(path, ['consequent', 'alternate'], steps);
    else if (path.isSequenceExpression()) this.expression(children(path, 'expressions').at(-1)!, steps);
    else if (path.isAwaitExpression()) this.each(path, ['argument'], steps);
    else if (path.isSpreadElement()) this.each(path, ['argument'], ['*', ...steps]);
  }

  /** Records the variable as state, unless it is local to a function that the trace calls. */
  variable(binding: Binding, steps: Step[]): void {
    const fn = binding.scope.getFunctionParent()?.block;
    if (!fn || !this.trace.entered.has(fn)) this.record(binding, steps);
  }

  /** A call's result is no part of the function. */
  private record(owner: Owner, steps: Step[]): void {
    if (steps.every((step) => typeof step === 'string'))
      this.found.push({ owner, keys: steps.map((key) => (key === DEEP ? '*' : key)) });
  }

  /** Recursion can lengthen the steps without end, so there are limits. */
  private isNew(subject: object, steps: Step[]): boolean {
    const visits = this.seen.get(subject) ?? [];
    const isSame = (other: Step[]) =>
      other.length === steps.length && other.every((step, index) => step === steps[index]);
    if (steps.length > MOST_STEPS || visits.length >= MOST_VISITS || visits.some(isSame)) return false;
    this.seen.set(subject, [...visits, steps]);
    return true;
  }

  private each(path: SyntaxPath, sides: string[], steps: Step[]): void {
    for (const side of sides) for (const part of children(path, side)) this.expression(part, steps);
  }

  private givenTo(node: t.Node): Given[] {
    return this.given.get(node) ?? this.trace.given.get(node) ?? [];
  }

  private identifier(path: SyntaxPath, steps: Step[]): void {
    const binding = bindingOf(path);
    const name = nameOf(path)!;
    if (binding) this.binding(binding, steps);
    else if (name === 'arguments') this.arguments(path, steps);
    else if (name !== 'undefined')
      this.record('global', name === 'globalThis' || name === 'global' ? steps : [name, ...steps]);
  }

  private arguments(path: SyntaxPath, steps: Step[]): void {
    const fn = path.findParent((each) => isFunction(each) && !each.isArrowFunctionExpression());
    if (!fn || typeof steps[0] !== 'string') return;
    for (const given of this.givenTo(child(fn, 'body').node)) this.expression(given.path, within(steps));
  }

  private binding(binding: Binding, steps: Step[]): void {
    const imported = importOf(binding);
    const [first] = steps;
    if (typeof first === 'string') this.stores(storesInVariable(binding), steps);
    if (imported) return this.dependency(imported.dependency, [...imported.keys, ...steps]);
    this.variable(binding, steps);
    if (typeof first === 'string') {
      for (const member of namespaceMembers(binding, first === DEEP ? '*' : first)) this.binding(member, within(steps));
    }
    for (const assignment of binding.constantViolations.filter((each) => each.isAssignmentExpression())) {
      this.each(assignment, ['right'], child(assignment, 'left').isPattern() ? [DEEP, ...steps] : steps);
    }
    for (const other of binding.constantViolations) if (other.isVariableDeclarator()) this.each(other, ['init'], steps);
    this.declaration(binding, steps);
  }

  private declaration(binding: Binding, steps: Step[]): void {
    const { path } = binding;
    const slot = slotOf(binding);
    for (const fallback of slot.defaults) this.expression(fallback, steps);
    if (slot.kind === 'rest' && steps.length === 0) return;
    const inner = [...slot.keys, ...(slot.kind === 'inside' ? [DEEP] : []), ...steps];
    if (binding.kind === 'param') this.parameter(path, path.isRestElement() ? within(inner) : inner);
    if (path.isCatchClause()) for (const thrown of this.trace.thrown) this.expression(thrown, steps);
    if (isFunction(path) || path.isClass()) this.expression(path, steps);
    else if (path.isTSImportEqualsDeclaration()) this.each(path, ['moduleReference'], steps);
    if (!path.isVariableDeclarator()) return;
    const loop = path.parentPath.parentPath;
    if (path.node.init) this.expression(child(path, 'init'), inner);
    else if (loop?.isForOfStatement()) this.expression(child(loop, 'right'), ['*', ...inner]);
  }

  private parameter({ node }: SyntaxPath, steps: Step[]): void {
    this.asked.set(node, [...(this.asked.get(node) ?? []), steps]);
    for (const given of this.givenTo(node)) this.expression(given.path, [...given.keys, ...steps]);
  }

  private stores(stores: Store[], steps: Step[]): void {
    for (const { key, value } of stores) {
      const isElement = key === undefined && /^(\d+|\*+)$/.test(String(steps[0]));
      if (isElement || (key !== undefined && mayBe(steps[0]!, key))) this.expression(value, within(steps));
    }
  }

  private dependency(dependency: Dependency, steps: Step[]): void {
    if (dependency.kind === 'source') this.module(dependency.module, steps);
    else if (dependency.kind === 'library') this.record(dependency.id, steps);
    else if (/^(node:)?process$/.test(dependency.id))
      this.record('global', ['process', ...steps.slice(steps[0] === 'default' ? 1 : 0)]);
  }

  private module(module: SourceModule, steps: Step[]): void {
    const { named, stars, whole, isCommonJs } = module.exports;
    const [key, ...rest] = steps;
    if (isCommonJs) this.record(module, steps);
    const entries = typeof key === 'string' ? (key === '*' ? [...named.values()].flat() : named.get(key)) : undefined;
    if (!entries && isCommonJs && key === 'default') {
      // A default import gives all the exports or their `default`, depending on who loads them.
      for (const entry of whole) this.export(entry, steps);
      return this.module(module, rest);
    }
    // `export default {…}` has no variable to be its owner.
    if (!isCommonJs && entries?.some(({ value }) => value && !value.isIdentifier())) this.record(module, steps);
    for (const entry of entries ?? []) this.export(entry, rest);
    if (!entries || key === '*')
      for (const entry of key === undefined ? whole : [...stars, ...whole]) this.export(entry, steps);
  }

  private export(entry: Export, steps: Step[]): void {
    if (!this.isNew(entry, steps)) return;
    if (entry.binding) this.binding(entry.binding, steps);
    else if (entry.value)
      this.expression((entry.value.isDeclaration() && children(entry.value, 'id')[0]) || entry.value, steps);
    else if (entry.from)
      this.dependency(dependencyAt(entry.site, entry.from.specifier), [...entry.from.keys, ...steps]);
  }

  private result(call: SyntaxPath, steps: Step[]): void {
    const invocation = invocationAt(call);
    const { callee, receiver, args } = invocation;
    const value = valueOf(callee);
    if (value?.kind === 'task' || value?.kind === 'flow') return;
    const builtIn = globalNameOf(callee);
    if (builtIn !== undefined && this.builtIn(builtIn, args, steps)) return;
    const known = this.trace.codeFor(callee).filter((code) => isFunction(code) || code.isClass());
    for (const code of known) {
      if (code.isClass()) this.instance(code, invocation, steps);
      else this.function(code, [invocation, ...steps]);
    }
    // A closure's result may come from the call that made the closure.
    if (known.some((code) => code.getFunctionParent())) this.expression(callee, [invocation, ...steps]);
    if (known.length > 0) return;
    if (value?.kind !== 'outside') this.expression(callee, [invocation, ...steps]);
    if (receiver && isMember(callee)) this.method(keyOf(callee) ?? '', receiver, args, steps);
  }

  private builtIn(name: string, args: SyntaxPath[], steps: Step[]): boolean {
    const isListing = LISTS_ITS_ARGUMENT.test(name);
    const isNesting = /^(Object\.(entries|fromEntries)|Array\.of|Map|WeakMap|Reflect\.get)$/.test(name);
    if (GIVES_ITS_ARGUMENT.test(name)) {
      // `Object.assign` gives its first argument, and only the properties of the others.
      const sources = steps.length > 0 ? args : args.slice(0, name === 'Object.create' ? 0 : 1);
      for (const arg of sources) this.expression(arg, steps);
    } else if (name === 'Reflect.get' && args[0]) this.expression(args[0], ['*', ...steps]);
    else if (!isListing && !isNesting) return false;
    else if (typeof steps[0] === 'string' && args[0])
      this.expression(args[0], [isListing ? '*' : DEEP, ...steps.slice(1)]);
    return true;
  }

  /** The methods of arrays, maps and sets. */
  private method(name: string, receiver: SyntaxPath, args: SyntaxPath[], steps: Step[]): void {
    const isInside = typeof steps[0] === 'string';
    if (GIVES_A_MEMBER.test(name)) this.expression(receiver, ['*', ...steps]);
    else if (GIVES_ITSELF.test(name)) this.expression(receiver, steps);
    else if (GIVES_A_NESTED_COPY.test(name) && isInside) this.expression(receiver, [DEEP, ...steps.slice(1)]);
    else if (GIVES_A_COPY.test(name) && isInside) {
      for (const list of name === 'concat' ? [receiver, ...args] : [receiver])
        this.expression(list, ['*', ...within(steps)]);
    } else if (name === 'map' && isInside && args[0]) {
      for (const callback of this.trace.codeFor(args[0]).filter(isFunction)) {
        const [item] = children(callback, 'params');
        if (item) this.given.set(item.node, [{ path: receiver, keys: ['*'] }]);
        for (const result of returnsOf(callback)) this.expression(result, within(steps));
      }
    }
  }

  private enter(fn: SyntaxPath, { receiver, args }: Call): void {
    const give = (node: t.Node, given: Given[]) => this.given.set(node, [...(this.given.get(node) ?? []), ...given]);
    give(fn.node, receiver ? [{ path: receiver, keys: [] }] : []);
    for (const [parameter, given] of argumentsGivenTo(fn, args)) {
      give(parameter.node, [given]);
      for (const steps of this.asked.get(parameter.node) ?? []) this.expression(given.path, [...given.keys, ...steps]);
    }
  }

  private function(fn: SyntaxPath, steps: Step[]): void {
    const [call, ...rest] = steps;
    if (typeof call !== 'object') return;
    if (call === JUST_CALLED) return void this.called.add(fn);
    this.enter(fn, call);
    for (const result of returnsOf(fn)) this.expression(result, rest);
    if (rest.length === 0 || !(fn.node as { generator?: boolean }).generator) return;
    const yields = findAll(child(fn, 'body'), (part) => part.isYieldExpression(), isFunction);
    for (const each of yields) this.each(each, ['argument'], [DEEP, ...rest.slice(1)]);
  }

  private receiver(path: SyntaxPath, steps: Step[]): void {
    const fn = path.findParent(
      (each) =>
        each.isClassProperty() || each.isStaticBlock() || (isFunction(each) && !each.isArrowFunctionExpression()),
    );
    for (const given of fn ? this.givenTo(fn.node) : []) this.expression(given.path, steps);
    // A constructor or a getter is given no receiver, but its place tells what `this` is made of.
    const value = valueOf(path);
    if (value?.kind === 'instance') this.members(value.of, steps, { isStatic: false });
    else if (value?.kind === 'code') this.expression(children(value.path, 'id')[0] ?? value.path, steps);
  }

  private instance(declaration: SyntaxPath, call: Invocation, steps: Step[], depth = 0): void {
    for (const member of membersIn(declaration))
      if (member.isClassMethod({ kind: 'constructor' })) this.enter(member, { args: call.args });
    this.members(declaration, steps, { isStatic: false });
    const parent = children(declaration, 'superClass').map(codeOf)[0];
    if (parent?.isClass() && depth < 8) this.instance(parent, call, steps, depth + 1);
  }

  private members(declaration: SyntaxPath, steps: Step[], { isStatic }: { isStatic: boolean }): void {
    const [first] = steps;
    if (typeof first !== 'string') return;
    const { stores, members } = partsUnder(declaration, first);
    this.stores(stores, steps);
    for (const member of members) {
      if (Boolean((member.node as { static?: boolean }).static) === isStatic) this.property(member, steps);
      for (const parameter of children(member, 'params').filter((each) => each.isTSParameterProperty())) {
        const [name = ''] = Object.keys(t.getBindingIdentifiers(child(parameter, 'parameter').node));
        const binding = mayBe(first, name) ? member.scope.getOwnBinding(name) : undefined;
        if (binding) this.binding(binding, within(steps));
      }
    }
  }

  private property(member: SyntaxPath, steps: Step[]): void {
    if (!mayBe(steps[0]!, keyOf(member)) || member.isClassMethod({ kind: 'constructor' })) return;
    if (isAccessor(member)) {
      for (const result of returnsOf(member)) this.expression(result, within(steps));
    } else if (isFunction(member)) this.function(member, within(steps));
    else this.each(member, ['value'], within(steps));
  }

  /** A newly made object is not shared state, but the values in it may be. */
  private literal(path: SyntaxPath, steps: Step[]): void {
    if (typeof steps[0] !== 'string') return;
    const isArray = path.isArrayExpression();
    if (isArray && steps[0] in Array.prototype) return;
    for (const part of children(path, isArray ? 'elements' : 'properties')) {
      if (part.isSpreadElement()) this.expression(child(part, 'argument'), isArray ? ['*', ...within(steps)] : steps);
      else if (isArray) this.expression(part, within(steps));
      else if (keyOf(part) === '__proto__') this.each(part, ['value'], steps);
      else this.property(part, steps);
    }
  }
}

/** The places that may hold the very object that `expression` gives. */
export function placesOf(expression: SyntaxPath, trace: Context): Place[] {
  const finder = new PlaceFinder(trace);
  finder.expression(expression, []);
  return finder.found;
}

/** The user's functions that `callee` may be, and the arguments of the calls that made them. */
export function functionsOf(callee: SyntaxPath, trace: Context): Pick<PlaceFinder, 'called' | 'given'> {
  const finder = new PlaceFinder(trace);
  finder.expression(callee, [JUST_CALLED]);
  return finder;
}

export function placesOfVariable(binding: Binding, trace: Context): Place[] {
  const finder = new PlaceFinder(trace);
  finder.variable(binding, []);
  return finder.found;
}

export function nameOfPlace({ owner, keys }: Place): string {
  if (typeof owner === 'string') return owner === 'global' ? ['globalThis', ...keys.slice(0, 1)].join('.') : owner;
  return 'file' in owner ? ['exports', ...keys.slice(0, 1)].join('.') : owner.identifier.name;
}
