import { calleeOf, child, contains, isCall, isFunction, isMember, methodOf, type SyntaxPath } from './syntax.js';
import { functionOf, tenutoNameOf, valueOf } from './values.js';

export type Definer = 'task' | 'materialize' | 'flow';

/** Which of Tenuto's defining functions `path` is a call of, if any. */
export function definerOf(path: SyntaxPath): Definer | undefined {
  const name = isCall(path) ? tenutoNameOf(calleeOf(path)) : undefined;
  return name === 'task' || name === 'materialize' || name === 'flow' ? name : undefined;
}

export function kindOfDefinition(path: SyntaxPath): 'task' | 'flow' | undefined {
  const kind = valueOf(path)?.kind;
  return kind === 'task' || kind === 'flow' ? kind : undefined;
}

/** Whether `path` is `.with(…)` on a task or on a flow. */
export const variantOf = (path: SyntaxPath): 'task' | 'flow' | undefined =>
  isCall(path) && methodOf(path) === 'with' ? kindOfDefinition(child(calleeOf(path), 'object')) : undefined;

const STARTING_METHODS = ['submit', 'map', 'start', 'serve', 'deploy', 'visualize'];
const STARTING_FUNCTIONS = ['serve', 'runDeployment', 'emitEvent'];

/** Whether `path` runs, starts, serves or deploys a task or a flow. An event counts, as it may start one. */
export function startedBy(path: SyntaxPath): 'task' | 'flow' | undefined {
  if (!isCall(path)) return undefined;
  const callee = calleeOf(path);
  if (STARTING_FUNCTIONS.includes(tenutoNameOf(callee) ?? '')) return 'flow';
  const isMethod = isMember(callee) && STARTING_METHODS.includes(methodOf(path) ?? '');
  return (isMethod ? kindOfDefinition(child(callee, 'object')) : undefined) ?? kindOfDefinition(callee);
}

const factories = new WeakMap<object, boolean>();

/** Whether calling `fn` defines a task or a flow, itself or through another factory. */
export function isFactory(fn: SyntaxPath): boolean {
  if (!factories.has(fn.node)) {
    factories.set(fn.node, false);
    const defines = (part: SyntaxPath) => definerOf(part) !== undefined || factoryCalledBy(part) !== undefined;
    factories.set(fn.node, isFunction(fn) && contains(fn, defines));
  }
  return factories.get(fn.node)!;
}

export function factoryCalledBy(path: SyntaxPath): SyntaxPath | undefined {
  const fn = isCall(path) ? functionOf(calleeOf(path)) : undefined;
  return fn && isFactory(fn) ? fn : undefined;
}

/** Whether `path` is at module level or directly in a factory. There, a value that no flow needs can be left out. */
export function isSetUp(path: SyntaxPath): boolean {
  const fn = path.getFunctionParent();
  return !fn || isFactory(fn);
}
