import * as t from '@babel/types';
import type { BuildInputs } from '../bundle/inputs.js';
import { applyEdits, type Edit, keepOnly, rangeOf } from '../split/edits.js';
import { positionOf } from '../split/explain.js';
import { loadModules } from '../split/module-graph.js';
import { describePosition } from '../split/refusal.js';
import { isUnconditional } from '../split/selection.js';
import { type SourceModule, unitsOf } from '../split/source-module.js';
import { contains, findAll, isAwait, isFunction, type SyntaxPath } from '../split/syntax.js';
import { defines, skippedUnits } from './skipped-units.js';

export interface LoadPlan {
  /** What to load in place of a file's own text. Lines are unchanged. */
  sources: Record<string, string>;
  /** The source files that the entry imports, itself included. */
  files: string[];
  /** Whether the entry still has a top-level `await`, which only an ES module may have. */
  awaits: boolean;
}

/** A value that throws on any use, for an export whose statement is skipped. */
function skippedValue(unit: SyntaxPath): string {
  const message =
    `${describePosition(positionOf(unit))}: This export has no value here. Its statement runs a flow or uses a flow's result, ` +
    'so it is skipped when the file is loaded for its definitions. Pass the value as a parameter.';
  return `new Proxy({},new Proxy({},{get:()=>()=>{throw Object.assign(new Error(${JSON.stringify(message)}),{name:'SplitError'})}}))`;
}

function blank(unit: SyntaxPath): Edit[] {
  const definitions = findAll(unit, (part) => defines(part) && isUnconditional(part), isFunction);
  if (!unit.isVariableDeclarator()) {
    const prefix = unit.isExportDefaultDeclaration() ? 'export default ' : ';';
    const empty = unit.isExportDefaultDeclaration() ? `${prefix}${skippedValue(unit)};` : ';';
    return definitions.length > 0 ? keepOnly(unit, definitions, prefix, ';') : [{ ...rangeOf(unit), text: empty }];
  }
  // An exported name stays declared, and any other is removed. Either way, a task that uses it gets an error.
  const names = Object.keys(t.getBindingIdentifiers(unit.node));
  const exported = names.filter((name) =>
    unit.scope
      .getBinding(name)
      ?.referencePaths.some(
        (use) =>
          use.isExportDeclaration() || use.parentPath?.isExportDeclaration() || use.parentPath?.isExportSpecifier(),
      ),
  );
  const pattern = `{${exported.map((name) => `${name}=${skippedValue(unit)}`).join(',')}}=`;
  return definitions.length > 0
    ? keepOnly(unit, definitions, pattern, '')
    : [{ ...rangeOf(unit), text: `${pattern}{}` }];
}

function reachesTenuto(start: SourceModule): boolean {
  const modules = new Set([start]);
  for (const { dependencies } of modules) {
    for (const dependency of dependencies.values()) {
      if (dependency.kind === 'tenuto') return true;
      if (dependency.kind === 'source') modules.add(dependency.module);
    }
  }
  return false;
}

/** Works out how to load `entry` without running the flow calls at its top level, or at that of its imports. */
export async function planLoad(entry: string, inputs: BuildInputs): Promise<LoadPlan> {
  inputs.addOwnCode('worker/compiler/load');
  const plan: LoadPlan = { sources: {}, files: [], awaits: false };
  for (const module of (await loadModules([entry], inputs)).values()) {
    plan.files.push(module.file);
    const skipped = reachesTenuto(module) ? skippedUnits(module) : new Set<SyntaxPath>();
    if (skipped.size > 0) plan.sources[module.file] = applyEdits(module.source, [...skipped].flatMap(blank));
    const awaits = (unit: SyntaxPath) => !skipped.has(unit) && !isFunction(unit) && contains(unit, isAwait, isFunction);
    if (module.file === entry) plan.awaits = unitsOf(module).some(awaits);
  }
  return plan;
}
