import { definerOf } from './definitions.js';
import { overlaps } from './demand.js';
import { chainTo, excerptOf, positionOf } from './explain.js';
import { type Place, placesOf } from './places.js';
import { describePosition, type Refusal } from './refusal.js';
import { readerOf, type Selection } from './selection.js';
import { declarationIn } from './source-module.js';
import { argumentsOf, bindingOf, child, findAll, isCall, isFunction, isMember, methodOf, type Path } from './syntax.js';
import { Trace } from './trace.js';
import { valueOfBinding } from './values.js';
import { type Write, writesIn } from './writes.js';

/** What flows may run: their bodies, and the functions that those mention. */
function traceFlows({ loaded }: Selection): Trace[] {
  return loaded.flatMap(({ trace }) =>
    trace.steps
      .filter(({ path }) => definerOf(path) === 'flow')
      .flatMap(({ path }) => argumentsOf(path).slice(-1))
      .map((body) => new Trace('ever', trace.given).add(body)),
  );
}

/** What only Node runs: task bodies, hooks, and the statements that were left out. */
function traceNode({ loaded, reach }: Selection): Trace {
  const trace = new Trace('ever');
  for (const { unit, trace: loading } of loaded) {
    const acts = loading.steps.some(({ path }) => isCall(path)) && !declarationIn(unit).isClass();
    if (acts && !reach.has(unit)) trace.add(unit);
  }
  for (const path of reach.optional.values()) {
    const isCallback = path.key !== 'body' && (path.listKey === 'arguments' || definerOf(path.parentPath!.parentPath!));
    if (isCallback && !reach.has(path)) trace.add(path);
  }
  return trace;
}

function nameOfState({ owner, keys }: Place): string {
  if (typeof owner === 'string') return owner === 'global' ? `globalThis.${keys[0]}` : owner;
  return 'file' in owner ? `exports.${keys[0]}` : owner.identifier.name;
}

/** A `Map` that one function fills and reads is a memo: each side may have its own. */
function isMemo({ step, place: { owner } }: Write): boolean {
  if (typeof owner === 'string' || 'file' in owner || !isCall(step.path) || methodOf(step.path) !== 'set') return false;
  const value = valueOfBinding(owner);
  const fn = step.path.getFunctionParent();
  const isMap = value?.kind === 'code' && value.path.isNewExpression();
  const [, stored] = argumentsOf(step.path);
  const counts = stored && findAll(stored, (part) => bindingOf(part) === owner).length > 0;
  return isMap && !counts && owner.referencePaths.every((use) => fn?.isAncestor(use));
}

function* checkDefinitions(flows: Trace[], { loaded }: Selection): Generator<Refusal> {
  const madeAtLoad = new Set(loaded.flatMap(({ trace }) => trace.steps.map(({ path }) => path.node)));
  for (const { steps, entered } of flows) {
    for (const { path, via } of steps) {
      const definer = definerOf(path);
      const [body] = [...entered].filter((fn) =>
        [...via, path].some((each) => each.findParent(({ node }) => node === fn)),
      );
      if (
        !definer ||
        !body ||
        (madeAtLoad.has(path.node) && !via.some((each) => isCall(each) && !madeAtLoad.has(each.node)))
      )
        continue;
      const kind = definer === 'flow' ? 'flow' : 'task';
      const captured = capturedBy(path);
      const detail = captured ? `, and captures the flow's local \`${captured}\`` : '';
      yield {
        at: positionOf(path),
        chain: via.map(positionOf),
        problem: `A ${kind} is made inside a flow${detail}. A worker knows only the ${kind}s that are made when a module loads.`,
        fix: `Define it at module level, and pass it ${captured ? `\`${captured}\`` : 'what it needs'} as an argument.`,
      };
    }
  }
}

function capturedBy(definition: Path): string | undefined {
  const isCaptured = (part: Path) => {
    const scope = bindingOf(part)?.scope;
    return Boolean(scope?.getFunctionParent() && !definition.isAncestor(scope.path));
  };
  const [use] = argumentsOf(definition)
    .filter(isFunction)
    .flatMap((body) => findAll(body, isCaptured));
  return use && bindingOf(use)?.identifier.name;
}

function* checkWritesInNode(node: Trace, { reach }: Selection): Generator<Refusal> {
  for (const write of writesIn(node)) {
    const reader = readerOf(reach, write);
    if (!reader || isMemo(write)) continue;
    yield {
      at: positionOf(write.step.path),
      chain: [],
      problem:
        `${excerptOf(write.step.path)} changes \`${nameOfState(write.place)}\` in Node, but a flow reads its own copy ` +
        `(${[...chainTo(reader.at, reach), positionOf(reader.at)].map(describePosition).join(' -> ')}) and would not see the change.`,
      fix: 'Return the value from a task, or pass it to the flow as a parameter.',
    };
  }
}

function* checkWritesInFlows(flows: Trace[], node: Trace, { loaded }: Selection): Generator<Refusal> {
  const atLoad = new Set(loaded.flatMap(({ writes }) => writes.map(({ step }) => step.path.node)));
  const writes = flows
    .flatMap((trace) => writesIn(trace))
    .filter((each) => !atLoad.has(each.step.path.node) && !isMemo(each));
  if (writes.length === 0) return;
  const isRead = (path: Path) =>
    (path.isIdentifier() || isMember(path)) &&
    !(isMember(path.parentPath!) && child(path.parentPath!, 'object').node === path.node);
  const reads = node.steps
    .filter(({ path }) => isRead(path))
    .flatMap(({ path }) => placesOf(path, node).map((place) => ({ path, place })));
  for (const { step, place } of writes) {
    const read = reads.find((each) => each.place.owner === place.owner && overlaps(place, each.place.keys));
    if (!read) continue;
    yield {
      at: positionOf(step.path),
      chain: step.via.map(positionOf),
      problem:
        `${excerptOf(step.path)} changes a run's own copy of \`${nameOfState(place)}\`, but Node reads it ` +
        `(${describePosition(positionOf(read.path))}) and would not see the change.`,
      fix: 'Pass the value to the task as an argument, or return it from the flow.',
    };
  }
}

/** Flows and tasks run in different places and share no memory. Finds the code that counts on their doing so. */
export function checkSides(selection: Selection): Refusal[] {
  const flows = traceFlows(selection);
  const misplaced = [...checkDefinitions(flows, selection)];
  if (misplaced.length > 0) return misplaced;
  const node = traceNode(selection);
  return [...checkWritesInNode(node, selection), ...checkWritesInFlows(flows, node, selection)];
}
