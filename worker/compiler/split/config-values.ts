/*
 * Configuration: a module-level value that takes Node to work out, and of which flows only read data. The sandbox gets
 * what was recorded with the run in place of its expression.
 */
import { basename, dirname, extname, relative } from 'node:path';
import * as t from '@babel/types';
import type { Wanted } from '../../../src/core/runs/recorded.js';
import { definerOf, kindOfDefinition } from './definitions.js';
import { CALLED, type Demand, EVALUATED, isMark } from './demand.js';
import { routeTo } from './explain.js';
import type { Reach } from './reach.js';
import { remembered } from './remembered.js';
import type { Selection } from './selection.js';
import { moduleOf, type SourceModule, unitOf } from './source-module.js';
import { calleeOf, child, children, isCall, isFunction, type SyntaxPath, unwrap } from './syntax.js';
import { Trace } from './trace.js';
import { codeOf, globalNameOf, insideInterop, requiredBy, valueOf } from './values.js';

const DATA_METHODS = new Set([
  ...[String, Number, Array, Date].flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype)),
  'has',
  'test',
]);

const stepsOf = remembered((unit: SyntaxPath) => new Trace('now').add(unit).steps);

/** The expression that gives a variable or an export its value, and the name that the value has. */
export function declaredValueOf(unit: SyntaxPath): { value: SyntaxPath; variable: string } | undefined {
  if (unit.isVariableDeclarator()) {
    const names = Object.keys(t.getBindingIdentifiers(unit.node));
    const variable = child(unit, 'id').isIdentifier() ? names[0]! : `{ ${names.join(', ')} }`;
    return children(unit, 'init').map((value) => ({ value, variable }))[0];
  }
  if (unit.isExportDefaultDeclaration()) return { value: child(unit, 'declaration'), variable: 'default' };
  const assignment = unit.isExpressionStatement() ? child(unit, 'expression') : undefined;
  if (!assignment?.isAssignmentExpression({ operator: '=' })) return undefined;
  const { start, end } = assignment.node.left;
  const variable = moduleOf(unit).source.slice(start!, end!);
  return /^(module\.)?exports(\.[\w$]+)?$/.test(variable) ? { value: child(assignment, 'right'), variable } : undefined;
}

/** Names a module by as little of its path as tells it from the others, so that a build of it has the same name. */
export function nameOfModule({ file }: SourceModule, modules: Iterable<SourceModule>): string {
  const stem = (each: string) => each.slice(0, each.length - extname(each).length);
  const others = [...modules].map((each) => stem(each.file)).filter((each) => each !== stem(file));
  let folder = dirname(file);
  const isTaken = () => others.some((other) => other.endsWith(stem(file).slice(folder.length)));
  while (isTaken() && basename(folder) !== '') folder = dirname(folder);
  return relative(folder, stem(file)).replaceAll('\\', '/');
}

/** Whether the demand calls nothing but the methods that data has. */
function readsData(demand: Demand): boolean {
  const index = demand.findIndex(isMark);
  return demand[index] !== CALLED || DATA_METHODS.has(demand[index - 1] ?? '');
}

function addDemand(wanted: Wanted, [key, ...rest]: Demand): Wanted {
  if (wanted === true || key === EVALUATED) return wanted;
  if (key === undefined || isMark(key) || rest[0] === CALLED || key in Object.prototype) return true;
  return { ...wanted, [key]: addDemand(wanted[key] ?? {}, rest) };
}

export const wantedBy = (demands: readonly Demand[]): Wanted => demands.reduce(addDemand, {});

export const demandsOf = (wanted: Wanted): Demand[] =>
  wanted === true
    ? [[]]
    : [
        [EVALUATED],
        ...Object.entries(wanted).flatMap(([key, inner]) => demandsOf(inner).map((rest) => [key, ...rest])),
      ];

/** Whether the expression may give data at all, going by its form. */
function mayBeData(value: SyntaxPath): boolean {
  const path = unwrap(value);
  if (isFunction(path) || path.isClass() || kindOfDefinition(path) || requiredBy(insideInterop(path) ?? path))
    return false;
  if (/^process(\.env)?$/.test(globalNameOf(path) ?? '')) return false;
  if (path.isNewExpression()) return codeOf(calleeOf(path)) !== undefined || globalNameOf(calleeOf(path)) !== undefined;
  return valueOf(path)?.kind !== 'module' && !stepsOf(unitOf(value)).some((step) => definerOf(step.path));
}

/** The values on the way from `use` out to a flow that are worked out from it while their modules load. */
function valuesMadeFrom(use: SyntaxPath, reach: Reach): SyntaxPath[] {
  const values: SyntaxPath[] = [];
  const route = routeTo(use, reach).toReversed();
  let source = use;
  for (const [index, step] of route.entries()) {
    const unit = unitOf(step);
    if (!stepsOf(unit).some(({ path }) => path.node === source.node)) continue;
    const value = declaredValueOf(unit)?.value;
    if (!value) break;
    values.push(value);
    source = route[index + 1] ?? source;
  }
  return values;
}

/**
 * The value to record so that the sandbox does not come to `use`. It is the first of which flows name properties, or
 * else the last, so that as little as possible is recorded.
 */
export function valueToRecord(
  use: SyntaxPath,
  reach: Reach,
  { isVariable, excluded }: { isVariable: boolean; excluded: ReadonlySet<t.Node> },
): SyntaxPath | undefined {
  const values = valuesMadeFrom(use, reach).filter((value) => {
    const demands = reach.demandsOn(value);
    return !excluded.has(value.node) && mayBeData(value) && demands.every(readsData);
  });
  const isReadInParts = (value: SyntaxPath) => wantedBy(reach.demandsOn(value)) !== true;
  // The sandbox can read a variable itself. But a call such as `parse({ a: env.A, b: env.B })` would have it read all.
  if (isVariable) return values.find((value) => isCall(unwrap(value)) && isReadInParts(value));
  return values.find(isReadInParts) ?? values.at(-1);
}

/** Whether a recorded value turned out to be more than data: flows call it, or loading changes it or needs its effects. */
export function isMoreThanData(value: SyntaxPath, { reach, keptWrites }: Selection): boolean {
  const unit = unitOf(value).node;
  const isInvolved = [...keptWrites].some(({ step, place: { owner } }) => {
    const isChanged = typeof owner !== 'string' && !('file' in owner) && owner.path.node === unit;
    return isChanged || unitOf(step.via[0] ?? step.path).node === unit;
  });
  return isInvolved || !reach.demandsOn(value).every(readsData);
}
