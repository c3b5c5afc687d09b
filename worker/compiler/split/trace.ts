import type * as t from '@babel/types';
import { definerOf, kindOfDefinition, startedBy, variantOf } from './definitions.js';
import { heldFunctions } from './held-functions.js';
import { type Invocation, invocationOf } from './invocation.js';
import { slotOf } from './patterns.js';
import {
  bindingOf,
  calleeOf,
  child,
  children,
  isCall,
  isFunction,
  isMember,
  keyOf,
  methodOf,
  partsOf,
  type SyntaxPath,
  unwrap,
} from './syntax.js';
import { codeOf, memberOf, valueOf } from './values.js';

export interface TraceStep {
  path: SyntaxPath;
  /** The calls that lead here, outermost first. */
  via: SyntaxPath[];
  /** False inside a callback that unknown code may or may not call at once. */
  isCertain: boolean;
}

/** An expression given to a parameter; `keys` lead from it to what the parameter gets. */
export interface Given {
  path: SyntaxPath;
  keys: string[];
}

const ITERATING =
  /^(map|flatMap|forEach|filter|reduce(Right)?|find(Last)?(Index)?|some|every|sort|toSorted|from|replace(All)?)$/;
const DEFERRING = /^(then|catch|finally|on|once|addEventListener)$/;
const DEFERRING_GLOBAL =
  /^(set(Timeout|Interval|Immediate)|queueMicrotask|describe|it|test|(before|after)(Each|All)?)$/;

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
  /** The arguments that each parameter is given. Under a function's own node, the values of its `this`. */
  readonly given: Map<t.Node, Given[]>;

  constructor(
    private readonly when: 'now' | 'soon' | 'ever',
    given?: Trace['given'],
  ) {
    this.given = new Map(given);
  }

  add(path: SyntaxPath, from: Omit<TraceStep, 'path'> = { via: [], isCertain: true }): this {
    if (isFunction(path) || (path.isClassProperty() && !path.node.static)) {
      if (this.when === 'ever') this.enter(path, from);
      else for (const decorator of children(path, 'decorators')) this.add(decorator, from);
      return this;
    }
    const step = { ...from, path };
    this.steps.push(step);
    for (const part of this.partsToFollow(path)) this.add(part, from);
    const inner = { via: [...from.via, path], isCertain: from.isCertain };
    const invocation = invocationOf(path);
    if (invocation) this.call(path, invocation, inner);
    else if (this.when === 'ever' && (path.isIdentifier() || isMember(path))) {
      for (const code of this.codeFor(path).filter(isFunction)) this.enter(code, inner);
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
  codeFor(expression: SyntaxPath, keys: string[] = [], depth = 0): SyntaxPath[] {
    const path = unwrap(expression);
    const value = keys.reduce(memberOf, valueOf(path));
    const code = keys.length === 0 ? codeOf(path) : value?.kind === 'code' ? value.path : undefined;
    if (code || depth > 8) return code ? [code] : [];
    if (isMember(path)) return this.codeFor(child(path, 'object'), [keyOf(path) ?? '*', ...keys], depth + 1);
    const binding = bindingOf(path);
    if (binding?.kind !== 'param') return [];
    return (this.given.get(binding.path.node) ?? []).flatMap((each) =>
      this.codeFor(each.path, [...each.keys, ...slotOf(binding).keys, ...keys], depth + 1),
    );
  }

  private partsToFollow(path: SyntaxPath): readonly SyntaxPath[] {
    return this.when === 'ever' && definerOf(path) === 'flow' ? [] : partsOf(path);
  }

  private readonly givenTo = ({ node }: SyntaxPath): SyntaxPath[] =>
    (this.given.get(node) ?? []).map(({ path }) => path);

  private give(subject: t.Node, path: SyntaxPath, keys: string[] = []): void {
    this.given.set(subject, [...(this.given.get(subject) ?? []), { path, keys }]);
  }

  private call(call: SyntaxPath, { callee, receiver, args }: Invocation, from: Omit<TraceStep, 'path'>): void {
    if (definerOf(call) || startedBy(call) || kindOfDefinition(callee)) return;
    const targets = this.codeFor(callee).flatMap((code) => (code.isClass() ? initialisersOf(code) : [code]));
    const known = targets.filter((target) => isFunction(target) || target.isClassProperty());
    const isGuess = known.length === 0 && valueOf(callee)?.kind !== 'outside';
    for (const target of isGuess ? heldFunctions(callee, this.givenTo) : known) {
      children(target, 'params').forEach((param, index) => args[index] && this.give(param.node, args[index]));
      if (receiver) this.give(target.node, receiver);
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
