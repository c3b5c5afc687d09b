import type * as t from '@babel/types';
import { ALL, type Demand, ELEMENT, EVALUATED, isMark, VALUE } from './demand.js';
import { asksForEnvironment } from './environment.js';
import type { Export } from './exports.js';
import { followExpression } from './follow.js';
import { namespaceExporting, namespacesOf } from './namespaces.js';
import { slotOf } from './patterns.js';
import type { Owner } from './places.js';
import { type Dependency, dependencyAt, type SourceModule, unitOf } from './source-module.js';
import { withinModule } from './stand-ins.js';
import { type Binding, child, children, type SyntaxPath } from './syntax.js';
import { importOf, memberOf } from './values.js';

export interface Use {
  demand: Demand;
  at: SyntaxPath;
}

const DEEPEST_DEMAND = 8;

/**
 * What the sandbox needs. A demand for part of a value flows from each use back to where the value is made, through
 * variables, imports, object literals and the parameters of factories. Whatever no demand reaches is left out.
 */
export class Reach {
  /** The code that stays, each piece with the code that first needed it. */
  readonly kept = new Map<t.Node, { path: SyntaxPath; cause?: SyntaxPath }>();
  /** Parts of kept code that stay only if they are needed themselves. */
  readonly optional = new Map<t.Node, SyntaxPath>();
  /** What to write for an optional part that goes, if not a value that throws. */
  readonly standIns = new Map<t.Node, string>();
  /** Objects that keep all their keys, even where a value is left out. */
  readonly keyed = new Set<t.Node>();
  /** Objects whose properties kept code copies, and the keys that it destructures: reading these is not yet using them. */
  readonly copied = new Set<t.Node>();
  readonly destructuredKeys = new Set<string>();
  /** Units that stay only because they change what a flow reads, each with the name of what it changes. */
  readonly keptForChanging = new Map<t.Node, string>();
  readonly uses = new Map<Owner, Use[]>();
  /** Uses of what is not source: libraries, Node's modules, Tenuto. */
  readonly outside: (Use & { dependency: Dependency })[] = [];
  /** Uses of `process.env`, each with its demand on `process`. */
  readonly environment: Use[] = [];

  private readonly asked = new Map<object, Set<string>>();
  private readonly listeners = new Map<t.Node, ((demand: Demand) => void)[]>();
  private readonly parameterDemands = new Map<t.Node, Demand[]>();
  private readonly namedKeys = new Set<string>();
  private readonly keyListeners = new Map<string, (() => void)[]>();
  private readonly queue: { path: SyntaxPath; demand: Demand }[] = [];
  private current?: SyntaxPath;

  constructor(
    /** The values that Node works out, and a run records. No demand is followed into them. */
    readonly recorded: ReadonlyMap<t.Node, SyntaxPath> = new Map(),
    /** The calls of `flow()` that are refused. Code may still name such a flow, but its body is left out. */
    readonly refused: ReadonlySet<t.Node> = new Set(),
  ) {}

  demandsOn({ node }: SyntaxPath): Demand[] {
    return [...(this.asked.get(node) ?? [])].map((key) => JSON.parse(key) as Demand);
  }

  has = ({ node }: SyntaxPath): boolean => this.kept.has(node);

  need(path: SyntaxPath, wanted: Demand, cause = this.current): void {
    const demand = wanted.length > DEEPEST_DEMAND ? ALL : wanted;
    if (!this.isNew(path.node, demand)) return;
    if (!this.has(path)) this.kept.set(path.node, { path, cause });
    this.queue.push({ path, demand });
  }

  /** Keeps `path` and the code around it, up to its unit. */
  pin(path: SyntaxPath, cause = this.current): void {
    const unit = unitOf(path);
    for (let each = path; ; each = each.parentPath!) {
      if (each.isExpression() || each.isObjectMember() || each.node === unit.node) this.need(each, [EVALUATED], cause);
      else if (each.isTSModuleDeclaration()) this.need(each, [EVALUATED], cause);
      else if (!this.has(each)) this.kept.set(each.node, { path: each, cause });
      if (each.node === unit.node) return;
    }
  }

  offer(path: SyntaxPath): void {
    this.optional.set(path.node, path);
  }

  /** Follows demands until there are no new ones. */
  settle(): void {
    for (const { path, demand } of this.queue) {
      this.current = path;
      if (!this.recorded.has(path.node)) followExpression(this, path, demand);
    }
    this.queue.length = 0;
    this.current = undefined;
  }

  use(owner: Owner, demand: Demand): void {
    if (owner === 'global' && demand[0] === 'process' && this.useEnvironment(demand.slice(1))) return;
    const uses = this.uses.get(owner) ?? [];
    uses.push({ demand, at: this.current! });
    this.uses.set(owner, uses);
  }

  /** Calls `listener` with each demand on a parameter, past and future. */
  onParameter(parameter: SyntaxPath, listener: (demand: Demand) => void): void {
    this.listeners.set(parameter.node, [...(this.listeners.get(parameter.node) ?? []), listener]);
    this.parameterDemands.get(parameter.node)?.forEach(listener);
  }

  demandParameter({ node }: SyntaxPath, demand: Demand): void {
    this.parameterDemands.set(node, [...(this.parameterDemands.get(node) ?? []), demand]);
    for (const listener of this.listeners.get(node) ?? []) listener(demand);
  }

  /** Calls `listener` once any kept code names a property `key`, of whatever object. */
  onKey(key: string, listener: () => void): void {
    if (this.namedKeys.has(key)) listener();
    else this.keyListeners.set(key, [...(this.keyListeners.get(key) ?? []), listener]);
  }

  nameKey(key: string): void {
    if (this.namedKeys.has(key)) return;
    this.namedKeys.add(key);
    for (const listener of this.keyListeners.get(key) ?? []) listener();
  }

  needBinding(binding: Binding, demand: Demand): void {
    const { path } = binding;
    const imported = importOf(binding);
    if (imported) {
      this.kept.set(path.node, { path, cause: this.current });
      return this.needDependency(imported.dependency, [...imported.keys, ...demand]);
    }
    if (!this.isNew(binding, demand)) return;
    this.use(binding, demand);
    for (const namespace of namespacesOf(binding)) this.need(namespace, demand);
    const outer = namespaceExporting(binding);
    if (outer) this.use(outer, [binding.identifier.name, ...demand]);
    const slot = slotOf(binding);
    const within = slot.kind === 'inside' ? slot.keys : [...slot.keys, ...demand];
    if (binding.kind === 'param') return this.demandParameter(path, within);
    if (!binding.scope.getFunctionParent()) this.need(unitOf(path), [EVALUATED]);
    if (!path.isVariableDeclarator()) this.need(path, demand);
    else if (path.node.init) this.need(child(path, 'init'), within);
    else if (path.parentPath.parentPath?.isForOfStatement())
      this.need(child(path.parentPath.parentPath, 'right'), [ELEMENT, ...within]);
    for (const other of binding.constantViolations.filter((each) => each.isVariableDeclarator())) {
      this.pin(other);
      for (const init of children(other, 'init')) this.need(init, child(other, 'id').isIdentifier() ? demand : ALL);
    }
  }

  needDependency(dependency: Dependency, demand: Demand): void {
    if (dependency.kind === 'source') return this.needExport(dependency.module, demand);
    if (/^(node:)?process$/.test(dependency.id) && this.useEnvironment(withinModule(demand))) return;
    this.outside.push({ dependency, demand, at: this.current! });
    this.use(dependency.id, demand);
  }

  needExport(module: SourceModule, demand: Demand): void {
    if (!this.isNew(module, demand)) return;
    this.use(module, demand);
    const { named, stars, whole, isCommonJs } = module.exports;
    const [key, ...rest] = demand;
    for (const entry of named.get('__esModule') ?? []) this.needEntry(entry, ALL);
    for (const entry of whole) this.needEntry(entry, demand);
    if (key === EVALUATED) return;
    if (key === VALUE && whole.length === 0) {
      for (const entry of [...named.values()].flat()) this.needEntry(entry, rest);
      return stars.forEach((star) => this.needEntry(star, demand));
    }
    if (key === undefined || isMark(key)) {
      for (const entry of [...[...named.values()].flat(), ...stars]) this.needEntry(entry, ALL);
      return;
    }
    for (const entry of named.get(key) ?? []) this.needEntry(entry, rest);
    // A default import of CommonJS gives its `default` or all its exports, depending on who loads it.
    const mayBeExports = !named.has('default') || !isMark(rest[0] ?? EVALUATED);
    if (key === 'default' && isCommonJs && mayBeExports) this.needExport(module, rest);
    if (named.has(key) || key === 'default') return;
    const isInSource = (star: Export) => exportsByName(dependencyAt(star.site, star.from!.specifier), key);
    for (const star of stars.some(isInSource) ? stars.filter(isInSource) : stars) this.needEntry(star, demand);
  }

  private useEnvironment(demand: Demand): boolean {
    if (!asksForEnvironment(demand)) return false;
    this.environment.push({ demand, at: this.current! });
    return true;
  }

  private needEntry({ site, value, binding, from }: Export, demand: Demand): void {
    if (site.node !== binding?.path.node) this.pin(site);
    if (binding) this.needBinding(binding, demand);
    if (value) this.need(value, demand);
    if (from) this.needDependency(dependencyAt(site, from.specifier), [...from.keys, ...demand]);
  }

  private isNew(subject: object, demand: Demand): boolean {
    const asked = this.asked.get(subject) ?? new Set();
    this.asked.set(subject, asked);
    const key = JSON.stringify(demand);
    if (asked.has(key)) return false;
    asked.add(key);
    return true;
  }
}

function exportsByName(dependency: Dependency, key: string, seen = new Set<SourceModule>()): boolean {
  if (dependency.kind !== 'source' || seen.has(dependency.module)) return false;
  const { module } = dependency;
  const { named, stars, whole } = module.exports;
  seen.add(module);
  if (named.has(key) || (whole.length > 0 && memberOf({ kind: 'module', module }, key))) return true;
  return stars.some((star) => exportsByName(dependencyAt(star.site, star.from!.specifier), key, seen));
}
