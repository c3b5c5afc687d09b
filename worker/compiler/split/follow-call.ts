import { createRequire, isBuiltin } from 'node:module';
import { type Definer, definerOf, factoryCalledBy, isSetUp, variantOf } from './definitions.js';
import { ALL, CALLED, COPIED, type Demand, EVALUATED, FLOW_SETTINGS, TASK_SETTINGS } from './demand.js';
import { helperOf, isExportList, isExportsObject, makesExport } from './exports.js';
import { mayHaveEffects } from './follow-object.js';
import { followTable } from './follow-table.js';
import { openedBy } from './patterns.js';
import type { Reach } from './reach.js';
import { THROWING_FUNCTION } from './stubs.js';
import { argumentsOf, child, children, contains, isGlobal, keyOf, type SyntaxPath } from './syntax.js';
import { codeOf, insideInterop, requiredBy, valueOf } from './values.js';

/** The name of one of Node's own functions, as in `task(readFile)`. */
function builtInNameOf(path: SyntaxPath): string | undefined {
  const value = valueOf(path);
  if (value?.kind !== 'outside' || !isBuiltin(value.from.id)) return undefined;
  const module: unknown = createRequire(import.meta.url)(value.from.id);
  const found = value.keys.reduce((object, key) => (object as Record<string, unknown> | undefined)?.[key], module);
  return typeof found === 'function' ? found.name : undefined;
}

/** Of a task the sandbox needs the name; of a flow, the name, the rules and the body. */
function followDefinition(reach: Reach, call: SyntaxPath, definer: Definer, [key]: Demand): void {
  const args = argumentsOf(call);
  const nameIndex = definer === 'materialize' ? 1 : 0;
  if (args.some((arg) => arg.isSpreadElement())) {
    const [only] = args.length === 1 && definer !== 'flow' ? args : [];
    if (only) return reach.need(child(only, 'argument'), [String(nameIndex), 'name']);
    return args.forEach((arg) => reach.need(arg, ALL));
  }
  for (const arg of args) {
    reach.offer(arg);
    reach.standIns.set(arg.node, arg === args.at(-1) ? THROWING_FUNCTION : 'void 0');
  }
  const named = args[nameIndex];
  const builtInName = named && builtInNameOf(named);
  if (builtInName) reach.standIns.set(named.node, JSON.stringify(builtInName));
  else if (named) reach.need(named, ['name']);
  const options = named && codeOf(named);
  const mayBeNameless =
    options?.isObjectExpression() &&
    !children(options, 'properties').some((each) => [undefined, 'name'].includes(keyOf(each)));
  if (mayBeNameless) reach.need(args.at(-1)!, ['name']);
  const needDescription = () => named && reach.need(named, ['description']);
  if (key === 'description') needDescription();
  else if (key === undefined) reach.onKey('description', needDescription);
  if (named && definer === 'flow' && !reach.refused.has(call.node)) {
    reach.need(named, ['rules']);
    reach.need(args.at(-1)!, ALL);
  }
}

/** Keeps only the parts of each argument that the factory's kept code reads from the parameter. */
function followFactoryArguments(reach: Reach, call: SyntaxPath, factory: SyntaxPath): void {
  const parameters = children(factory, 'params');
  const restIndex = parameters.findIndex((parameter) => parameter.isRestElement());
  argumentsOf(call).forEach((arg, index) => {
    reach.offer(arg);
    if (mayHaveEffects(arg)) reach.need(arg, [EVALUATED]);
    const parameter = parameters[restIndex >= 0 ? Math.min(index, restIndex) : index];
    if (!parameter) return;
    for (const opening of openedBy(parameter)) reach.need(arg, opening);
    reach.onParameter(parameter, (demand) => {
      if (!parameter.isRestElement()) reach.need(arg, demand);
      else if (!/^\d+$/.test(demand[0] ?? '')) reach.need(arg, ALL);
      else if (Number(demand[0]) === index - restIndex) reach.need(arg, demand.slice(1));
    });
  });
}

export function followCall(reach: Reach, call: SyntaxPath, demand: Demand): void {
  const callee = child(call, 'callee');
  const args = argumentsOf(call);
  const required = requiredBy(call);
  if (required) return reach.needDependency(required, demand);
  const wrapped = insideInterop(call);
  if (wrapped) {
    reach.need(callee, ALL);
    return reach.need(wrapped, demand);
  }
  if (followTable(reach, call, demand)) return;
  // A demand of more than one key is widened to `ALL`, or a recursive function would lengthen it without end.
  reach.need(callee, [CALLED, ...(demand.length > 1 && demand[0] !== EVALUATED ? ALL : demand)]);
  const definer = definerOf(call);
  if (definer) return followDefinition(reach, call, definer, demand);
  if (isExportList(call)) return args.forEach((arg) => reach.need(arg, arg.isObjectExpression() ? [EVALUATED] : ALL));
  if (args.some(isExportsObject) && makesExport(call)) {
    const values = helperOf(call) === '__exportStar' ? [] : args.filter((arg) => !isExportsObject(arg));
    return values.forEach((arg) => reach.need(arg, helperOf(call) === 'assign' ? COPIED : ALL));
  }
  const variant = isSetUp(call) ? variantOf(call) : undefined;
  if (variant) return args.forEach((arg) => reach.need(arg, [variant === 'task' ? TASK_SETTINGS : FLOW_SETTINGS]));
  const factory = factoryCalledBy(call);
  const isPositional =
    factory && !args.some((arg) => arg.isSpreadElement()) && !contains(factory, (part) => isGlobal(part, 'arguments'));
  if (isPositional) followFactoryArguments(reach, call, factory);
  else for (const arg of args) reach.need(arg, ALL);
}
