import { definerOf, startedBy, variantOf } from './definitions.js';
import { ALL, EVALUATED, overlaps } from './demand.js';
import { makesExport } from './exports.js';
import { nameOfPlace } from './places.js';
import { Reach, type Use } from './reach.js';
import { moduleOf, type SourceModule, unitOf, unitsOf } from './source-module.js';
import { argumentsOf, calleeOf, isCall, isTypeOnly, type SyntaxPath } from './syntax.js';
import { type TraceStep, Trace } from './trace.js';
import { tenutoNameOf } from './values.js';
import { type Write, writesIn } from './writes.js';

/** A top-level statement or variable, with the code that it runs and the state that it changes at load. */
export interface Loaded {
  unit: SyntaxPath;
  trace: Trace;
  writes: Write[];
}

export function traceLoading(modules: Iterable<SourceModule>): Loaded[] {
  const units = [...modules].flatMap(unitsOf).filter((unit) => !isTypeOnly(unit) && !unit.isImportDeclaration());
  return units.map((unit) => {
    const trace = new Trace('now').add(unit);
    const writes = writesIn(trace, { suspectsUnusedResults: true });
    // In another package only certain writes count: guesses would keep most of it, and cause refusals the user cannot fix.
    return { unit, trace, writes: moduleOf(unit).isForeign ? writes.filter(({ step }) => step.isCertain) : writes };
  });
}

const definesFlow = ({ path }: TraceStep): boolean => definerOf(path) === 'flow' || variantOf(path) === 'flow';

export const registersClass = ({ path }: TraceStep): boolean =>
  isCall(path) && tenutoNameOf(calleeOf(path)) === 'registerClass';

/** The expression that gives each flow's body, with the trace of the statement that defines the flow. */
export const flowBodies = ({ loaded }: Selection): { body: SyntaxPath; loading: Trace }[] =>
  loaded.flatMap(({ trace }) =>
    trace.steps
      .filter(({ path }) => definerOf(path) === 'flow')
      .flatMap(({ path }) => argumentsOf(path).slice(-1))
      .map((body) => ({ body, loading: trace })),
  );

/** Whether `path` is evaluated exactly once whenever its unit is. */
export function isUnconditional(path: SyntaxPath): boolean {
  const unit = unitOf(path).node;
  const branches = (each: SyntaxPath) =>
    each.isFunction() || each.isClass() || each.isConditional() || each.isLogicalExpression();
  const isInside = (each: SyntaxPath) =>
    each.node === unit || branches(each) || each.isBlockStatement() || each.isLoop();
  const outer = path.findParent(isInside);
  return (
    !outer ||
    (outer.node === unit && (outer.isExpressionStatement() || !outer.isStatement() || outer.isExportDeclaration()))
  );
}

/** The use in the sandbox that would see `write`. */
export const readerOf = (reach: Reach, { place }: Write): Use | undefined =>
  reach.uses.get(place.owner)?.find(({ demand }) => overlaps(place, demand));

/** Code that merely makes an export is kept by the demand for that export. */
export const onlyExports = ({ step, place: { owner } }: Write): boolean =>
  typeof owner !== 'string' && 'file' in owner && makesExport(step.via[0] ?? step.path);

const extendsBuiltIn = ({ place }: Write): boolean => place.owner === 'global' && place.keys[1] === 'prototype';

/** Chooses the code for the sandbox: the flows, all that they reach, and the statements that change any of that. */
export class Selection {
  readonly reach = new Reach();
  /** Definitions that stay even if the statement around them goes, as in `await flow(…).serve()`. */
  readonly islands: SyntaxPath[] = [];
  readonly keptWrites = new Set<Write>();

  constructor(readonly loaded: readonly Loaded[]) {}

  keepFlows(): this {
    for (const step of this.loaded.flatMap(({ trace }) => trace.steps).filter(definesFlow)) {
      const [anchor = step.path, ...inner] = [...step.via, step.path];
      if (isUnconditional(anchor)) {
        this.islands.push(anchor);
        this.reach.need(anchor, [EVALUATED]);
      } else this.reach.pin(anchor);
      for (const path of inner) this.pinInCall(path, anchor);
    }
    return this.settle();
  }

  keepStep(step: TraceStep, cause?: SyntaxPath): this {
    const [anchor = step.path, ...inner] = [...step.via, step.path];
    this.reach.pin(anchor, cause);
    for (const path of inner) this.pinInCall(path, anchor);
    return this;
  }

  /** Keeps all of a module that is itself the user's workflow code. */
  keepWhole(module: SourceModule): this {
    for (const { unit, trace } of this.loaded) {
      if (moduleOf(unit) === module && !trace.steps.some(({ path }) => startedBy(path))) this.reach.need(unit, ALL);
    }
    this.reach.needExport(module, ALL);
    return this;
  }

  settle(): this {
    const writes = this.loaded.flatMap((each) => each.writes).filter((write) => !onlyExports(write));
    for (let size = -1; size !== this.reach.kept.size;) {
      this.reach.settle();
      size = this.reach.kept.size;
      for (const island of this.islands) if (this.reach.has(unitOf(island))) this.reach.pin(island);
      for (const write of writes) {
        const reader = this.keptWrites.has(write) ? undefined : readerOf(this.reach, write);
        if (!reader && !extendsBuiltIn(write)) continue;
        this.keptWrites.add(write);
        const unit = unitOf(write.step.via[0] ?? write.step.path);
        if (!this.reach.has(unit)) this.reach.keptForChanging.set(unit.node, nameOfPlace(write.place));
        this.keepStep(write.step, reader?.at);
      }
      this.reach.settle();
    }
    return this;
  }

  /** Keeps `path` within its function. The function itself is kept only if a call of it is. */
  private pinInCall(path: SyntaxPath, cause: SyntaxPath): void {
    for (let each = path; each.isExpression() || each.isObjectProperty(); each = each.parentPath!) {
      if (each.isFunction()) return;
      this.reach.need(each, [EVALUATED], cause);
    }
  }
}
