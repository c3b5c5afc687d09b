import * as t from '@babel/types';
import { definerOf, kindOfDefinition, startedBy, variantOf } from '../split/definitions.js';
import { Relevance } from '../split/relevance.js';
import { registersClass } from '../split/selection.js';
import { type SourceModule, unitOf, unitsOf } from '../split/source-module.js';
import {
  type Binding,
  bindingOf,
  calleeOf,
  children,
  contains,
  isAwait,
  isCall,
  isFunction,
  isMember,
  methodOf,
  type SyntaxPath,
} from '../split/syntax.js';
import { type TraceStep, Trace } from '../split/trace.js';
import { codeOf, tenutoNameOf, valueOf } from '../split/values.js';
import { writesIn } from '../split/writes.js';

export const defines = (path: SyntaxPath): boolean => (definerOf(path) ?? variantOf(path)) !== undefined;

const isDeclaration = (unit: SyntaxPath): boolean => unit.isVariableDeclarator() || unit.isDeclaration();

const isFlow = (path: SyntaxPath): boolean =>
  (path.isIdentifier() || isMember(path)) && kindOfDefinition(path) === 'flow';

/** A flow, or a table of flows such as `{ a, b }` or a module's namespace. */
function mentionsFlow(path: SyntaxPath): boolean {
  if (isCall(path)) return tenutoNameOf(calleeOf(path)) === 'flow.fromSource';
  if (!path.isIdentifier() || isFlow(path)) return isFlow(path);
  const value = valueOf(path);
  if (value?.kind === 'module') {
    const bindings = [...value.module.exports.named.values()].flat().flatMap(({ binding }) => binding?.path ?? []);
    return (
      path.parentPath.isMemberExpression({ computed: true }) &&
      bindings.some((each) => children(each, 'init').some(defines))
    );
  }
  const code = codeOf(path);
  return (
    code !== undefined &&
    !isFunction(code) &&
    !code.isClass() &&
    contains(code, (part) => isFlow(part) || definerOf(part) === 'flow', isFunction)
  );
}

function startsFlow(unit: SyntaxPath, steps: TraceStep[]): boolean {
  const counted = steps.filter(({ isCertain }) => isCertain || !isDeclaration(unit)).map(({ path }) => path);
  if (counted.some((path) => startedBy(path) === 'flow')) return true;
  // A flow picked at run time, as in `await flows[name]()`, has no visible call, so a mention counts.
  const isAwaiting = contains(unit, isAwait, isFunction) && !isFunction(unit);
  const isDescribing = counted.some((path) => isCall(path) && methodOf(path) === 'toDeployment');
  return isAwaiting && !isDescribing && counted.some(mentionsFlow);
}

const bindingsOf = (unit: SyntaxPath): Binding[] =>
  unit.isVariableDeclarator()
    ? Object.keys(t.getBindingIdentifiers(unit.node)).flatMap((name) => unit.scope.getBinding(name) ?? [])
    : [];

/**
 * The top-level code that belongs to the script and not to the module: each statement that starts a flow, each that
 * uses the result, and whatever comes after the first of them and serves no definition or export.
 */
export function skippedUnits(module: SourceModule): Set<SyntaxPath> {
  const skipped = new Set<SyntaxPath>();
  const results = new Set<Binding | undefined>();
  const spare: SyntaxPath[] = [];
  const { covers } = new Relevance([module]);
  for (const unit of unitsOf(module).filter((each) => !each.isImportDeclaration())) {
    if (skipped.size === 0 && !covers(unit)) continue;
    const trace = new Trace('soon').add(unit);
    const usesResult = trace.steps.some(({ path }) => path.isIdentifier() && results.has(bindingOf(path)));
    if (startsFlow(unit, trace.steps) || (usesResult && !unit.isExportNamedDeclaration())) {
      skipped.add(unit);
      for (const binding of bindingsOf(unit)) results.add(binding);
    } else if (skipped.size > 0 && !trace.steps.some((step) => defines(step.path) || registersClass(step))) {
      if (unit.isVariableDeclarator()) spare.push(unit);
      else if (!isDeclaration(unit) && !unit.isTSExportAssignment() && writesIn(trace).length === 0) skipped.add(unit);
    }
  }
  for (const unit of spare.toReversed()) {
    const uses = bindingsOf(unit).flatMap((binding) => [...binding.referencePaths, ...binding.constantViolations]);
    if (uses.every((use) => skipped.has(unitOf(use)))) skipped.add(unit);
  }
  return skipped;
}
