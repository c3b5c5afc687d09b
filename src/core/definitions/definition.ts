import type { Assets } from './assets.js';
import { UsageError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import { side } from '../side.js';
import { checkOptions } from '../../util/validation/options.js';
import { checkLimitOptions } from './limit-options.js';
import { FLOW_CHECKS, TASK_CHECKS } from './option-checks.js';
import type { FlowOptions, TaskOptions } from './options.js';
import { explainIllFormed, isWellFormed } from '../../util/well-formed.js';

export type Body = (...args: unknown[]) => unknown;

interface DefinitionOf<Kind, Options> {
  readonly kind: Kind;
  readonly name: string;
  /** In the sandbox, a task has none. */
  readonly fn: Body | undefined;
  /** What a test runs in place of a task's `fn`. */
  replacement?: Body | undefined;
  readonly options: Options;
  /** Set by `materialize`. The sandbox does not know the assets. */
  readonly materializes?: { assets: Assets | undefined };
  /** The user's files that were on the stack when this was made. The module being evaluated is last. */
  files: string[];
  /** The options of each `with()` that are code, by variant name. */
  readonly variants: Map<string, Options[]>;
}

export type TaskDefinition = DefinitionOf<'task', TaskOptions>;
export type FlowDefinition = DefinitionOf<'flow', FlowOptions>;
export type Definition = TaskDefinition | FlowDefinition;

/** A definition, with what `with()` has changed. */
export interface Target<D extends Definition = Definition> {
  readonly definition: D;
  /** The changed options that are data, encoded. */
  readonly data?: JsonObject;
  /** The changed options that are code, and the name under which Node finds them. */
  readonly code?: object;
  readonly variant?: string;
  readonly waitFor?: unknown[];
  /** In a flow: the keys of the `concurrency` calls around this call. */
  readonly guards?: readonly string[];
  /** Set for a plain call of a flow, whose caller never sees the state. */
  readonly isValueOnly?: boolean;
}

export const CHECKS = { task: TASK_CHECKS, flow: FLOW_CHECKS };

export const labelOf = ({ kind, name }: Pick<Definition, 'kind' | 'name'>): string =>
  `${kind === 'task' ? 'Task' : 'Flow'} "${name}"`;

function checkName(kind: Definition['kind'], name: unknown): asserts name is string {
  if (typeof name !== 'string' || !name) throw new UsageError(`A ${kind} needs a name: ${kind}('name', fn).`);
  if (name.length > 200) throw new UsageError(`The ${kind} name "${name.slice(0, 40)}…" is over 200 characters long.`);
  if (!isWellFormed(name)) throw new UsageError(explainIllFormed(`The ${kind} name`, name));
  if (/^(tenuto:|__temporal)/.test(name)) {
    throw new UsageError(`${labelOf({ kind, name })} starts with a prefix that is reserved. Choose another name.`);
  }
}

export function checkMaterializedBy(options: object, materializes: Definition['materializes'], label: string): void {
  if (materializes || (options as TaskOptions).by === undefined) return;
  throw new UsageError(`${label} has the option "by", but makes no asset. Define it with materialize(assets, …).`);
}

/** Reads `(name, fn)`, `(options, fn)` or `(namedFn)`, and registers the definition. */
export function define<D extends Definition>(
  kind: D['kind'],
  [first, second, third]: unknown[],
  more?: Pick<D, 'materializes'>,
): D {
  const fn = (typeof first === 'function' ? first : second) as Body | undefined;
  const options = (typeof first === 'object' ? { ...first } : typeof first === 'string' ? { name: first } : {}) as {
    name?: unknown;
  };
  const name = options.name ?? fn?.name;
  checkName(kind, name);
  const label = labelOf({ kind, name });
  if (!side().isSandbox) {
    checkOptions(options, CHECKS[kind], label);
    checkLimitOptions(kind, options as FlowOptions, label);
    if (typeof fn !== 'function') throw new UsageError(`${label} needs a function: ${kind}('${name}', () => { … }).`);
    if (third !== undefined || (typeof first === 'function' && second !== undefined)) {
      const opening = more?.materializes ? 'materialize(assets, ' : `${kind}(`;
      throw new UsageError(`${label} has its options after its function. Write ${opening}{ name: '${name}', … }, fn).`);
    }
    checkMaterializedBy(options, more?.materializes, label);
  }
  const definition = { kind, name, fn, options, files: [], variants: new Map(), ...more } as Definition;
  side().define(definition);
  return definition as D;
}

const TARGET = Symbol.for('tenuto.target');

/** Makes `call` the function that users hold for `target`. */
export function publish<Face>(target: Target, call: Body, members: object): Face {
  const { name, fn, options } = target.definition;
  const missing = (): never => {
    throw new UsageError(`The body of task "${name}" is not in the flow's sandbox. Call the task, and not its .fn.`);
  };
  Object.defineProperty(call, 'name', { value: target.data?.name ?? name });
  return Object.assign(call, members, {
    [TARGET]: target,
    fn: fn ?? missing,
    description: options.description,
  }) as Face;
}

/** What a task or flow stands for; `undefined` for any other value. */
export function targetOf(value: unknown): Target | undefined {
  return typeof value === 'function' ? (value as { [TARGET]?: Target })[TARGET] : undefined;
}

export function isFlowTarget(target: Target | undefined): target is Target<FlowDefinition> {
  return target?.definition.kind === 'flow';
}
