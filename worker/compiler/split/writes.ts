import { definerOf, kindOfDefinition, startedBy } from './definitions.js';
import { invocationOf } from './invocation.js';
import { type Place, placesOf, placesOfVariable } from './places.js';
import {
  bindingOf,
  child,
  children,
  isCall,
  isFunction,
  isMember,
  isWrapper,
  keyOf,
  methodOf,
  nameOf,
  type SyntaxPath,
  unwrap,
} from './syntax.js';
import type { TraceStep, Trace } from './trace.js';
import { globalNameOf, tenutoNameOf, valueOf, valueOfBinding } from './values.js';

export interface Write {
  step: TraceStep;
  place: Place;
}

const CHANGING_METHOD =
  /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear|append|set[A-Z]\w*)$/;
const CHANGING_GLOBAL =
  /^(Object|Reflect)\.(assign|definePropert(y|ies)|setPrototypeOf|set|deleteProperty|freeze|seal)$/;
const CHANGING_LIBRARY_FUNCTION = /^(merge|assign|defaults|extend|set|unset|update|pull|remove|fill|mixin)([A-Z]\w*)?$/;
const READING_METHOD = /^(forEach|map|then|catch|finally|(safeP|p)arse|validate|assert|log|info|warn|error|debug)$/;

function targetsOf(target: SyntaxPath, trace: Trace): Place[] {
  const path = unwrap(target);
  const binding = bindingOf(path);
  if (binding) return placesOfVariable(binding, trace);
  if (path.isIdentifier()) return placesOf(path, trace);
  if (isMember(path)) {
    return placesOf(child(path, 'object'), trace).map(({ owner, keys }) => ({
      owner,
      keys: [...keys, keyOf(path) ?? '*'],
    }));
  }
  const inner = ['properties', 'elements', 'value', 'left', 'argument'].filter((key) => key in path.node);
  return inner.flatMap((key) => children(path, key)).flatMap((part) => targetsOf(part, trace));
}

export function isResultUnused(call: SyntaxPath): boolean {
  const parent = call.parentPath!;
  if (isWrapper(parent) || parent.isAwaitExpression()) return isResultUnused(parent);
  return parent.isExpressionStatement() || (parent.isArrowFunctionExpression() && methodGiven(parent) === 'forEach');
}

const methodGiven = (callback: SyntaxPath): string | undefined =>
  isCall(callback.parentPath!) ? methodOf(callback.parentPath!) : undefined;

/** An object or array that is written out elsewhere in the user's code, and so outlives the call that it is given to. */
function isOwnData(argument: SyntaxPath): boolean {
  const value = valueOf(argument);
  if (value?.kind !== 'code' || value.path.node === unwrap(argument).node) return false;
  return value.path.isObjectExpression() || value.path.isArrayExpression();
}

/** The objects that a call changes, when its function is not the user's own and so cannot be read. */
function changedBy(call: SyntaxPath, trace: Trace, suspectsUnusedResults: boolean): SyntaxPath[] {
  const { callee, receiver, args } = invocationOf(call)!;
  if (definerOf(call) || startedBy(call) || kindOfDefinition(call) || trace.codeFor(callee).some(isFunction)) return [];
  const first = args.slice(0, 1);
  if (CHANGING_GLOBAL.test(globalNameOf(callee) ?? '') || tenutoNameOf(callee) === 'registerClass') return first;
  const method = (isMember(callee) && keyOf(callee)) || '';
  // A call whose result nobody uses is made for its effect.
  const isForEffect = suspectsUnusedResults && isResultUnused(call) && !READING_METHOD.test(method);
  const value = valueOf(callee);
  if (value?.kind === 'outside' && value.from.kind === 'library') {
    const name = value.keys.at(-1) ?? nameOf(callee) ?? '';
    const named = CHANGING_LIBRARY_FUNCTION.test(name) ? first : [];
    return isForEffect ? [callee, ...named, ...args.filter(isOwnData)] : named;
  }
  if (!receiver) return [];
  const changes = CHANGING_METHOD.test(method) || (isForEffect && value?.kind !== 'outside');
  return changes ? [receiver] : [];
}

function placesWrittenBy(path: SyntaxPath, trace: Trace, suspectsUnusedResults: boolean): Place[] {
  if (path.isAssignmentExpression()) return targetsOf(child(path, 'left'), trace);
  if (path.isUpdateExpression() || path.isUnaryExpression({ operator: 'delete' })) {
    return targetsOf(child(path, 'argument'), trace);
  }
  if (path.isForXStatement()) return targetsOf(child(path, 'left'), trace);
  if (path.isTSEnumDeclaration() || path.isTSModuleDeclaration()) return targetsOf(child(path, 'id'), trace);
  const changed = isCall(path) ? changedBy(path, trace, suspectsUnusedResults) : [];
  return changed.flatMap((object) => placesOf(object, trace));
}

const CHECKING_METHOD = /^((safeP|p)arse|validate|assert|check|trace|fatal)/;

/** Whether the variable holds something that a library made, whose methods cannot be read. */
function holdsLibraryObject(owner: Place['owner']): boolean {
  const value = typeof owner === 'string' || 'file' in owner ? undefined : valueOfBinding(owner);
  const made = value?.kind === 'code' ? invocationOf(value.path) : undefined;
  const maker = made && valueOf(made.callee);
  return maker?.kind === 'outside' && maker.from.kind === 'library';
}

/** Calls such as `subject.next(1)`: of a method of a library's object, with the result unused. They are likely to change it. */
export function likelyWritesIn(trace: Trace): Write[] {
  return trace.steps.flatMap((step) => {
    const method = isCall(step.path) && isResultUnused(step.path) ? methodOf(step.path) : undefined;
    if (!method || [CHANGING_METHOD, READING_METHOD, CHECKING_METHOD].some((names) => names.test(method))) return [];
    const { receiver } = invocationOf(step.path)!;
    const places = receiver ? placesOf(receiver, trace) : [];
    return places.filter(({ owner }) => holdsLibraryObject(owner)).map((place) => ({ step, place }));
  });
}

/** Every change that the traced code may make to lasting state. */
export function writesIn(trace: Trace, { suspectsUnusedResults = false } = {}): Write[] {
  return trace.steps.flatMap((step) =>
    placesWrittenBy(step.path, trace, suspectsUnusedResults).map((place) => ({ step, place })),
  );
}
