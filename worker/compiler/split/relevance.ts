/*
 * Most of a bundle is the dependencies that it inlines, and following what each of their statements does would take
 * minutes. A statement can define a flow, or change what one reads, only if it mentions Tenuto, another module or
 * kept code, itself or through the variables that it mentions. In a large module, only those statements are followed.
 */
import * as t from '@babel/types';
import { namespacesOf } from './namespaces.js';
import { remembered } from './remembered.js';
import { IN_SANDBOX } from './sandbox-globals.js';
import { moduleOf, type SourceModule, unitOf, unitsOf } from './source-module.js';
import { type Binding, isFunction, type SyntaxPath, walk } from './syntax.js';
import { importOf, valueOfBinding } from './values.js';

const LARGE_MODULE_CHARACTERS = 100_000;
const GLOBAL_OBJECT = ['globalThis', 'global'];

export const isLarge = ({ source }: SourceModule): boolean => source.length > LARGE_MODULE_CHARACTERS;

const usesOf = (binding: Binding): SyntaxPath[] => [...binding.referencePaths, ...binding.constantViolations];

const declaredBy = remembered(({ program }: SourceModule): Map<t.Node, Binding[]> => {
  const declared = new Map<t.Node, Binding[]>();
  for (const binding of Object.values(program.scope.bindings)) {
    // A function or object that a statement assigns to a variable is part of that variable.
    for (const { node } of [binding.path, ...binding.constantViolations, ...namespacesOf(binding)].map(unitOf)) {
      declared.set(node, [...(declared.get(node) ?? []), binding]);
    }
  }
  return declared;
});

/** `a`, `b` and `c` of `a.b.c`. */
function namesIn(node: t.Node | undefined): string[] {
  if (node?.type === 'Identifier') return [node.name];
  return node?.type === 'MemberExpression'
    ? [...namesIn(node.object), node.computed ? '*' : namesIn(node.property).join()]
    : [];
}

/** The names of what `node` assigns to or defines properties on. */
function namesWrittenBy(node: t.Node): string[] {
  if (node.type === 'AssignmentExpression') return namesIn(node.left);
  const isDefining =
    node.type === 'CallExpression' && /^(Object|Reflect)\.(assign|define|set)/.test(namesIn(node.callee).join('.'));
  return isDefining ? namesIn(node.arguments[0]) : [];
}

/** The globals that a unit may change, and whether it reaches beyond its module by CommonJS. */
function survey(unit: SyntaxPath): { globals: Set<string>; reachesOut: boolean } {
  const { program, dependencies } = moduleOf(unit);
  const found = { globals: new Set<string>(), reachesOut: false };
  walk(unit.node, (node) => {
    if (node.type === 'CallExpression' && t.isIdentifier(node.callee, { name: 'require' })) {
      const [first] = node.arguments;
      const kind = first?.type === 'StringLiteral' ? dependencies.get(first.value)?.kind : undefined;
      found.reachesOut ||= kind === 'tenuto' || kind === 'source' || kind === 'library';
    }
    const [root, ...keys] = namesWrittenBy(node);
    if (root === undefined) return;
    const binding = program.scope.getOwnBinding(root);
    const alias = binding && valueOfBinding(binding);
    const aliased = alias?.kind === 'outside' && alias.from.kind === 'global' ? alias.keys : undefined;
    if (binding && !aliased) return;
    const [name = '*', key] = [...(aliased ?? (GLOBAL_OBJECT.includes(root) ? [] : [root])), ...keys];
    found.globals.add(name);
    found.reachesOut ||= key === 'prototype' && IN_SANDBOX.has(name);
  });
  return found;
}

/** A function has no state of its own that calling it could change, and neither has a built-in. */
function isStateless(binding: Binding): boolean {
  const value = valueOfBinding(binding);
  if (value?.kind === 'outside') return true;
  return value?.kind === 'code' && isFunction(value.path) && !value.path.getFunctionParent();
}

/** The units worth following. It grows as more code is kept. */
export class Relevance {
  readonly units = new Set<SyntaxPath>();
  private readonly watched = new Set<Binding>();
  private readonly spread = new Set<Binding>();
  private readonly writersOfGlobal = new Map<string, SyntaxPath[]>();

  private readonly writersOfExports = new Map<SourceModule, SyntaxPath[]>();

  constructor(modules: Iterable<SourceModule>) {
    for (const module of modules) {
      if (isLarge(module)) this.seed(module);
      else for (const unit of unitsOf(module)) this.units.add(unit);
    }
  }

  covers = (path: SyntaxPath): boolean => !isLarge(moduleOf(path)) || this.units.has(unitOf(path));

  /** Adds what may change a variable that kept code uses. */
  watch(binding: Binding): void {
    if (this.watched.has(binding) || !isLarge(moduleOf(binding.path))) return;
    this.watched.add(binding);
    const unit = unitOf(binding.path);
    if (binding.scope.path.find(isFunction)) {
      // A local outlives its call only in a closure, which some other variable then holds.
      this.units.add(unit);
    } else if (binding.scope.path.isProgram() && isStateless(binding)) {
      this.units.add(unit);
      this.add(
        usesOf(binding)
          .filter((use) => use.key !== 'callee')
          .map(unitOf),
      );
    } else this.add([unit]);
  }

  watchGlobal(name: string): void {
    for (const key of IN_SANDBOX.has(name) ? [name] : [name, '*']) {
      this.add(this.writersOfGlobal.get(key) ?? []);
      this.writersOfGlobal.delete(key);
    }
  }

  /** Adds what may change a CommonJS module's exports. */
  watchExports(module: SourceModule): void {
    const writers = this.writersOfExports.get(module) ?? [];
    this.writersOfExports.delete(module);
    this.add(writers);
  }

  private seed(module: SourceModule): void {
    // Any call may change `exports`, so here a mention is enough.
    const mentionsExports = ({ node }: SyntaxPath) => /\bexports\b/.test(module.source.slice(node.start!, node.end!));
    if (module.exports.isCommonJs) this.writersOfExports.set(module, unitsOf(module).filter(mentionsExports));
    for (const unit of unitsOf(module)) {
      const { globals, reachesOut } = survey(unit);
      if (reachesOut) this.add([unit]);
      for (const name of globals) this.writersOfGlobal.set(name, [...(this.writersOfGlobal.get(name) ?? []), unit]);
    }
    for (const binding of Object.values(module.program.scope.bindings)) {
      const kind = importOf(binding)?.dependency.kind;
      if (kind === 'tenuto' || kind === 'source' || kind === 'library') this.add(usesOf(binding).map(unitOf));
    }
  }

  /** Adds `units`, and all that mention what they declare. */
  private add(units: SyntaxPath[]): void {
    const queue = new Set(units);
    for (const unit of queue) {
      this.units.add(unit);
      for (const binding of declaredBy(moduleOf(unit)).get(unit.node) ?? []) {
        if (this.spread.has(binding)) continue;
        this.spread.add(binding);
        for (const use of usesOf(binding)) queue.add(unitOf(use));
      }
    }
  }
}
