import { definerOf, startedBy } from './definitions.js';
import { ALL, EVALUATED } from './demand.js';
import { makesExport } from './exports.js';
import { overlaps } from './overlaps.js';
import { nameOfPlace } from './places.js';
import { Reach, type Use } from './reach.js';
import { Relevance } from './relevance.js';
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

function traceUnit(unit: SyntaxPath): Loaded {
  const trace = new Trace('now').add(unit);
  const writes = writesIn(trace, { suspectsUnusedResults: true });
  // In another package only certain writes count: guesses would keep most of it, and cause refusals the user cannot fix.
  return { unit, trace, writes: moduleOf(unit).isForeign ? writes.filter(({ step }) => step.isCertain) : writes };
}

/** What the relevant statements of some modules do at load. */
export class Loading {
  readonly relevance: Relevance;
  readonly loaded: Loaded[] = [];
  private readonly traced = new Set<SyntaxPath>();

  constructor(modules: Iterable<SourceModule>) {
    this.relevance = new Relevance(modules);
    this.traceNewUnits();
  }

  /** Follows the statements that may change what `reach` uses. */
  extendTo({ uses }: Reach): void {
    for (const owner of uses.keys()) {
      if (typeof owner === 'string') continue;
      if ('file' in owner) this.relevance.watchExports(owner);
      else this.relevance.watch(owner);
    }
    for (const { demand } of uses.get('global') ?? []) this.relevance.watchGlobal(demand[0] ?? '*');
    this.traceNewUnits();
  }

  private traceNewUnits(): void {
    const { relevance } = this;
    // The loop also gets the units that it adds.
    for (const unit of relevance.units) {
      if (this.traced.has(unit) || isTypeOnly(unit) || unit.isImportDeclaration()) continue;
      this.traced.add(unit);
      const loaded = traceUnit(unit);
      this.loaded.push(loaded);
      // What it writes to may now hold an object of the flows'.
      for (const {
        step,
        place: { owner },
      } of loaded.writes) {
        if (typeof owner !== 'string' && !('file' in owner) && relevance.covers(step.path)) relevance.watch(owner);
      }
    }
  }
}

/** A call of `flow()`, as one top-level statement comes to it. In a loop or a factory it may define several flows. */
export interface FlowSite {
  step: TraceStep;
  loading: Trace;
}

export const flowSitesIn = (loaded: readonly Loaded[]): FlowSite[] =>
  loaded.flatMap(({ trace }) =>
    trace.steps.filter(({ path }) => definerOf(path) === 'flow').map((step) => ({ step, loading: trace })),
  );

export const registersClass = ({ path }: TraceStep): boolean =>
  isCall(path) && tenutoNameOf(calleeOf(path)) === 'registerClass';

/** The expression that gives each kept flow's body, with the trace of the statement that defines the flow. */
export const flowBodies = ({ loaded, reach }: Selection): { body: SyntaxPath; loading: Trace }[] =>
  flowSitesIn(loaded)
    .filter(({ step }) => reach.has(step.via[0] ?? step.path))
    .flatMap(({ step, loading }) =>
      argumentsOf(step.path)
        .slice(-1)
        .map((body) => ({ body, loading })),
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

interface SelectionOptions {
  recorded?: Reach['recorded'];
  refused?: Reach['refused'];
}

/** Chooses the code for the sandbox: the flows, all that they reach, and the statements that change any of that. */
export class Selection {
  readonly reach: Reach;
  /** Definitions that stay even if the statement around them goes, as in `await flow(…).serve()`. */
  readonly islands: SyntaxPath[] = [];
  readonly keptWrites = new Set<Write>();

  readonly loaded: readonly Loaded[];

  constructor(
    readonly loading: Loading,
    { recorded, refused }: SelectionOptions = {},
  ) {
    this.reach = new Reach(recorded, refused);
    this.loaded = loading.loaded;
  }

  keepFlows(sites: readonly FlowSite[]): this {
    for (const { step } of sites) {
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
    const starts = ({ trace }: Loaded) => trace.steps.some(({ path }) => startedBy(path));
    const starting = new Set(this.loaded.filter(starts).map(({ unit }) => unit));
    for (const unit of unitsOf(module)) {
      if (!starting.has(unit) && !isTypeOnly(unit) && !unit.isImportDeclaration()) this.reach.need(unit, ALL);
    }
    this.reach.needExport(module, ALL);
    return this;
  }

  settle(): this {
    for (let size = -1; size !== this.reach.kept.size;) {
      this.reach.settle();
      size = this.reach.kept.size;
      for (const island of this.islands) if (this.reach.has(unitOf(island))) this.reach.pin(island);
      this.loading.extendTo(this.reach);
      for (const write of this.loaded.flatMap((each) => each.writes)) {
        if (this.keptWrites.has(write) || onlyExports(write)) continue;
        const reader = readerOf(this.reach, write);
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
