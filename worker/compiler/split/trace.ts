import type * as t from '@babel/types';
import { definerOf, isFactory, kindOfDefinition, startedBy, variantOf } from './definitions.js';
import { heldFunctions } from './held-functions.js';
import { implicitCallsOf } from './implicit-calls.js';
import { argumentsGivenTo, type Given, type Invocation, invocationOf } from './invocation.js';
import { slotOf } from './patterns.js';
import { functionsOf } from './places.js';
import { remembered } from './remembered.js';
import {
  bindingOf,
  calleeOf,
  child,
  children,
  contains,
  isCall,
  isFunction,
  isGlobal,
  isMember,
  keyOf,
  methodOf,
  partsOf,
  type SyntaxPath,
  unwrap,
} from './syntax.js';
import { accessorsOf, codeOf, memberOf, valueOf } from './values.js';

export interface TraceStep {
  path: SyntaxPath;
  /** The calls that lead here, outermost first. */
  via: SyntaxPath[];
  /** False inside a callback that unknown code may or may not call at once. */
  isCertain: boolean;
}

const ITERATING =
  /^(map|flatMap|forEach|filter|reduce(Right)?|find(Last)?(Index)?|some|every|sort|toSorted|from|replace(All)?)$/;
const DEFERRING = /^(then|catch|finally|on|once|addEventListener)$/;
const DEFERRING_GLOBAL =
  /^(set(Timeout|Interval|Immediate)|queueMicrotask|describe|it|test|(before|after)(Each|All)?)$/;

const usesArguments = remembered(
  (fn: SyntaxPath) => isFunction(fn) && contains(fn, (part) => isGlobal(part, 'arguments')),
);

function defersCallbacks(call: SyntaxPath): boolean {
  let callee = calleeOf(call);
  while (isCall(callee)) callee = calleeOf(callee);
  const value = valueOf(callee);
  if (value?.kind !== 'outside') return DEFERRING.test(methodOf(call) ?? '') || variantOf(call) !== undefined;
  const { kind, id } = value.from;
  if (kind === 'global') return DEFERRING_GLOBAL.test(value.keys[0] ?? '') || value.keys[0] === 'process';
  return kind !== 'library' || /[\\/](vitest|@jest|mocha|ava)[\\/]/.test(id);
}

/**
 * The code that runs when some expression is evaluated, followed through the functions that it calls.
 * With `now` that is what runs at once; with `soon`, also callbacks such as a timer's; with `ever`, also any
 * function that it mentions.
 * It never passes into the body of a task or a flow by way of a call, since that body runs somewhere else.
 */
export class Trace {
  readonly steps: TraceStep[] = [];
  readonly entered = new Set<t.Node>();
  readonly thrown: SyntaxPath[] = [];
  /** The arguments that each parameter is given. Under a function's own node, the values of its `this`; under its body, its `arguments`. */
  readonly given: Map<t.Node, Given[]>;

  constructor(
    private readonly when: 'now' | 'soon' | 'ever',
    given?: Trace['given'],
    /** Whether a function matters, with these arguments and this receiver. */
    private readonly matters: (fn: SyntaxPath, given: SyntaxPath[]) => boolean = () => true,
  ) {
    this.given = new Map([...(given ?? [])].map(([subject, each]) => [subject, [...each]]));
  }

  add(path: SyntaxPath, from: Omit<TraceStep, 'path'> = { via: [], isCertain: true }): this {
    if (isFunction(path) || (path.isClassProperty() && !path.node.static)) {
      if (this.when === 'ever') this.enter(path, from);
      else for (const decorator of children(path, 'decorators')) this.add(decorator, from);
      return this;
    }
    this.steps.push({ path, via: from.via, isCertain: from.isCertain });
    if (path.isThrowStatement()) this.thrown.push(child(path, 'argument'));
    for (const part of this.partsToFollow(path)) this.add(part, from);
    const inner = () => ({ via: [...from.via, path], isCertain: from.isCertain });
    const invocation = invocationOf(path);
    if (invocation) this.call(path, invocation, inner());
    else if (this.when === 'ever' && (path.isIdentifier() || isMember(path))) {
      for (const code of this.codeFor(path).filter(isFunction)) if (this.matters(code, [])) this.enter(code, inner());
    }
    if (this.when === 'ever' && (path.isIdentifier() || isMember(path) || path.isNewExpression()))
      this.enterImplicit(path, inner());
    for (const accessor of isMember(path) ? accessorsOf(path) : []) {
      this.give(accessor.node, child(path, 'object'));
      if (path.key === 'left') this.pass(accessor, children(path.parentPath!, 'right'));
      this.enter(accessor, inner());
    }
    return this;
  }

  /** Adds a task's body, with whatever the statement that defined the task gave to parameters on the way. */
  addBody(body: SyntaxPath, loading: Trace): void {
    for (const [subject, given] of loading.given)
      this.given.set(subject, [...(this.given.get(subject) ?? []), ...given]);
    const isDefined = this.codeFor(body).some(isFunction);
    for (const fn of isDefined ? this.codeFor(body) : heldFunctions(body, this.givenTo)) this.add(fn);
  }

  /** The functions, classes or objects that `expression` may be, counting what parameters were given. */
  codeFor(expression: SyntaxPath, keys: string[] = [], depth = 0, seen?: Set<object>): SyntaxPath[] {
    const path = unwrap(expression);
    const value = keys.reduce(memberOf, valueOf(path));
    const code = keys.length === 0 ? codeOf(path) : value?.kind === 'code' ? value.path : undefined;
    if (code || depth > 8) return code ? [code] : [];
    if (isMember(path)) return this.codeFor(child(path, 'object'), [keyOf(path) ?? '*', ...keys], depth + 1, seen);
    const binding = bindingOf(path);
    if (binding?.kind !== 'param' || binding.path.isRestElement() || seen?.has(binding)) return [];
    const visited = (seen ?? new Set()).add(binding);
    return (this.given.get(binding.path.node) ?? []).flatMap((each) =>
      this.codeFor(each.path, [...each.keys, ...slotOf(binding).keys, ...keys], depth + 1, visited),
    );
  }

  private enterImplicit(used: SyntaxPath, from: Omit<TraceStep, 'path'>): void {
    const { functions, target } = implicitCallsOf(used);
    // Naming a property converts nothing, though it does run a trap.
    if (!target && used.key === 'object') return;
    for (const fn of functions.filter((each) => this.matters(each, [used]))) {
      if (target) this.pass(fn, [target]);
      else this.give(fn.node, used);
      this.enter(fn, { via: from.via, isCertain: false });
    }
  }

  private partsToFollow(path: SyntaxPath): readonly SyntaxPath[] {
    return this.when === 'ever' && definerOf(path) === 'flow' ? [] : partsOf(path);
  }

  private readonly givenTo = ({ node }: SyntaxPath): SyntaxPath[] =>
    (this.given.get(node) ?? []).map(({ path }) => path);

  private give(subject: t.Node, path: SyntaxPath, keys: string[] = []): void {
    const given = this.given.get(subject) ?? [];
    if (!given.some((each) => each.path === path && each.keys.length === keys.length)) given.push({ path, keys });
    this.given.set(subject, given);
  }

  /** The functions that `callee` may be. A closure sees the arguments of the call that made it, so these are noted. */
  private functionsOf(callee: SyntaxPath): Set<SyntaxPath> {
    const { called, given } = functionsOf(callee, this);
    for (const [subject, each] of given) for (const { path, keys } of each) this.give(subject, path, keys);
    return called;
  }

  private pass(fn: SyntaxPath, args: SyntaxPath[]): void {
    for (const [parameter, { path, keys }] of argumentsGivenTo(fn, args)) this.give(parameter.node, path, keys);
    for (const arg of usesArguments(fn) ? args : []) this.give(child(fn, 'body').node, arg);
  }

  private call(call: SyntaxPath, { callee, receiver, args }: Invocation, from: Omit<TraceStep, 'path'>): void {
    if (definerOf(call) || startedBy(call) || kindOfDefinition(callee)) return;
    const targets = this.codeFor(callee).flatMap((code) => (code.isClass() ? initialisersOf(code) : [code]));
    const known = targets.filter((target) => isFunction(target) || target.isClassProperty());
    const isGuess = known.length === 0 && valueOf(callee)?.kind !== 'outside';
    const guesses = () => new Set([...heldFunctions(callee, this.givenTo), ...this.functionsOf(callee)]);
    const makers = known.flatMap((target) => target.getFunctionParent() ?? []);
    if (makers.some(({ node }) => !this.entered.has(node))) this.functionsOf(callee);
    for (const target of isGuess ? guesses() : known) {
      if (!this.matters(target, receiver ? [receiver, ...args] : args)) continue;
      this.pass(target, args);
      if (receiver) this.give(target.node, receiver);
      // A function is followed only once, so what it does with a later call's callbacks is not seen.
      const callbacks =
        this.entered.has(target.node) && !isFactory(target) ? args.flatMap((arg) => this.codeFor(arg)) : [];
      for (const callback of callbacks.filter(isFunction)) this.enter(callback, { via: from.via, isCertain: false });
      this.enter(target, { via: from.via, isCertain: from.isCertain && !isGuess });
    }
    if (
      known.length > 0 ||
      (!isCall(call) && !call.isNewExpression()) ||
      (this.when === 'now' && defersCallbacks(call))
    )
      return;
    const isIterating = ITERATING.test(methodOf(call) ?? '');
    for (const callback of args.flatMap((arg) => this.codeFor(arg)).filter(isFunction)) {
      const [item] = children(callback, 'params').slice(methodOf(call)?.startsWith('reduce') ? 1 : 0);
      if (isIterating && item && receiver) this.give(item.node, receiver, ['*']);
      this.enter(callback, { via: from.via, isCertain: from.isCertain && isIterating });
    }
  }

  private enter(fn: SyntaxPath, from: Omit<TraceStep, 'path'>): void {
    if (this.entered.has(fn.node)) return;
    this.entered.add(fn.node);
    for (const part of partsOf(fn)) this.add(part, from);
  }
}

function initialisersOf(declaration: SyntaxPath, depth = 0): SyntaxPath[] {
  const own = children(child(declaration, 'body'), 'body').filter(
    (member) => member.isClassMethod({ kind: 'constructor' }) || member.isClassProperty({ static: false }),
  );
  const parent = children(declaration, 'superClass').map(codeOf)[0];
  return parent?.isClass() && depth < 8 ? [...own, ...initialisersOf(parent, depth + 1)] : own;
}
