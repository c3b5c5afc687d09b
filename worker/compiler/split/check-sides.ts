import { definerOf } from './definitions.js';
import { isMark } from './demand.js';
import { chainTo, excerptOf, positionOf } from './explain.js';
import { makesExport } from './exports.js';
import { overlaps } from './overlaps.js';
import { nameOfPlace, type Owner, placesOf } from './places.js';
import { describePosition, type Refusal } from './refusal.js';
import { IN_SANDBOX } from './sandbox-globals.js';
import { flowBodies, onlyExports, readerOf, type Selection } from './selection.js';
import { declarationIn, moduleOf } from './source-module.js';
import {
  argumentsOf,
  bindingOf,
  calleeOf,
  child,
  contains,
  findAll,
  isCall,
  isMember,
  methodOf,
  type SyntaxPath,
} from './syntax.js';
import { Trace } from './trace.js';
import { globalNameOf, requiredBy, valueOfBinding } from './values.js';
import { isResultUnused, likelyWritesIn, type Write, writesIn } from './writes.js';

function addTaskBodies(trace: Trace, loading: Trace): void {
  const tasks = loading.steps.filter(({ path }) => (definerOf(path) ?? 'flow') !== 'flow');
  for (const body of tasks.flatMap(({ path }) => argumentsOf(path).slice(-1))) trace.addBody(body, loading);
}

/** What only Node runs: task bodies, hooks, and the statements that were left out. */
function traceNode({ loaded, loading: { relevance }, reach }: Selection): Trace {
  // Code that mentions nothing of the flows' can change their state only if it is given some.
  const isShared = (given: SyntaxPath) =>
    placesOf(given, trace).some(({ owner }) => owner !== 'global' && reach.uses.has(owner));
  const trace: Trace = new Trace('ever', undefined, (fn, given) => relevance.covers(fn) || given.some(isShared));
  for (const { unit, trace: loading } of loaded) {
    const acts =
      loading.steps.some(({ path, via }) => isCall(path) && !makesExport(via[0] ?? path) && !requiredBy(path)) &&
      !declarationIn(unit).isClass();
    if (acts && !reach.has(unit)) trace.add(unit);
    addTaskBodies(trace, loading);
  }
  for (const path of reach.optional.values()) {
    const isCallback = path.key !== 'body' && (path.listKey === 'arguments' || definerOf(path.parentPath!.parentPath!));
    if (isCallback && !reach.has(path)) trace.add(path);
  }
  return trace;
}

const isBranch = (path: SyntaxPath): boolean => path.isConditional() || path.isLogicalExpression();

const skips = (branch: SyntaxPath, path: SyntaxPath): boolean =>
  branch.isAncestor(path) || contains(branch, (part) => part.isReturnStatement());

/** A `Map` that one function reads, and fills when it finds nothing, is a memo: each side may have its own. */
function isMemo({ step, place: { owner } }: Write): boolean {
  if (typeof owner === 'string' || 'file' in owner || !isCall(step.path) || methodOf(step.path) !== 'set') return false;
  const value = valueOfBinding(owner);
  const fn = step.path.getFunctionParent();
  const isMap = value?.kind === 'code' && value.path.isNewExpression();
  const [, stored] = argumentsOf(step.path);
  const counts = stored && findAll(stored, (part) => bindingOf(part) === owner).length > 0;
  const looksFirst =
    fn && contains(fn, (part) => isBranch(part) && part.node.start! < step.path.node.start! && skips(part, step.path));
  return isMap && !counts && Boolean(looksFirst) && owner.referencePaths.every((use) => fn?.isAncestor(use));
}

/** State that each side keeps for itself: a memo, a weak collection, a built-in's settings, another package's internals. */
function isPrivate(write: Write): boolean {
  const { owner, keys } = write.place;
  if (typeof owner === 'string' && moduleOf(write.step.path).isForeign) return true;
  if (typeof owner === 'string') return owner === 'global' && (keys[0] === undefined || IN_SANDBOX.has(keys[0]));
  if ('file' in owner) return owner.isForeign;
  const made = valueOfBinding(owner);
  const isWeak =
    made?.kind === 'code' && made.path.isNewExpression() && globalNameOf(calleeOf(made.path))?.startsWith('Weak');
  return isWeak || moduleOf(owner.path).isForeign || isMemo(write);
}

function* checkWritesInNode(writes: Write[], { reach }: Selection): Generator<Refusal> {
  for (const write of writes) {
    const reader = readerOf(reach, write);
    if (!reader || isPrivate(write) || onlyExports(write)) continue;
    yield {
      at: positionOf(write.step.path),
      chain: [],
      problem:
        `${excerptOf(write.step.path)} changes \`${nameOfPlace(write.place)}\` in Node, but a flow reads its own copy ` +
        `(${[...chainTo(reader.at, reach), positionOf(reader.at)].map(describePosition).join(' -> ')}) and would not see the change.`,
      fix: 'Return the value from a task, or pass it to the flow as a parameter.',
    };
  }
}

/** As it cannot be told whether such a call changes anything, it gets a warning and no refusal. */
function warnOfLikelyWrites(node: Trace, { reach }: Selection): string[] {
  return likelyWritesIn(node).flatMap((write) => {
    const reader = readerOf(reach, write);
    if (!reader || isPrivate(write)) return [];
    return (
      `${describePosition(positionOf(write.step.path))}: ${excerptOf(write.step.path)} may change \`${nameOfPlace(write.place)}\` in Node, ` +
      `but a flow reads its own copy (${describePosition(positionOf(reader.at))}) and would not see that. Return the value from a task.`
    );
  });
}

function writesInFlows(selection: Selection, find: (trace: Trace) => Write[]): Write[] {
  const atLoad = new Set(selection.loaded.flatMap(({ writes }) => writes.map(({ step }) => step.path.node)));
  return flowBodies(selection)
    .flatMap(({ body, loading }) => find(new Trace('ever', loading.given).add(body)))
    .filter((each) => !atLoad.has(each.step.path.node) && !isPrivate(each));
}

function* checkWritesInFlows(writes: Write[], node: Trace): Generator<Refusal> {
  if (writes.length === 0) return;
  const isRead = (path: SyntaxPath) =>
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
        `${excerptOf(step.path)} changes a run's own copy of \`${nameOfPlace(place)}\`, but Node reads it ` +
        `(${describePosition(positionOf(read.path))}) and would not see the change.`,
      fix: 'Pass the value to the task as an argument, or return it from the flow.',
    };
  }
}

/** Whether this may be a call such as `ZERO.add(price)`, which gives a new value and changes nothing. */
const mayOnlyRead = ({ step: { path } }: Write): boolean =>
  isCall(path) && /^(add|append|set\w*)$/.test(methodOf(path) ?? '') && !isResultUnused(path);

/** One warning for each variable, at the first change. */
function warnOfOwnCopies(writes: Write[]): string[] {
  const warnings = new Map<Owner, string>();
  for (const write of writes) {
    const { step, place } = write;
    const isOfLibrary = typeof place.owner === 'string' && place.owner !== 'global';
    if (isOfLibrary || mayOnlyRead(write) || warnings.has(place.owner)) continue;
    warnings.set(
      place.owner,
      `${describePosition(positionOf(step.path))}: ${excerptOf(step.path)} changes \`${nameOfPlace(place)}\` in a flow. ` +
        'Each run has its own copy of module state, so no other run or subflow sees the change. ' +
        'Declare it inside the flow, or keep what runs share in a store that a task reads and writes.',
    );
  }
  return [...warnings.values()];
}

const changesEnvironment = ({ place: { owner, keys } }: Write): boolean =>
  owner === 'global' && keys[0] === 'process' && keys[1] === 'env';

/** A run records its variables at its start. What a script sets before that is seen, so only tasks count. */
function warnOfChangedVariables({ loaded, reach }: Selection, inNode: Write[]): string[] {
  const reads = reach.environment.filter(({ demand: [, name] }) => name !== undefined && !isMark(name));
  if (reads.length === 0 || !inNode.some(changesEnvironment)) return [];
  const tasks = new Trace('ever');
  for (const { trace } of loaded) addTaskBodies(tasks, trace);
  return writesIn(tasks)
    .filter(changesEnvironment)
    .flatMap(({ step, place: { keys } }) => {
      const read = reads.find(({ demand }) => [demand[1], '*', undefined].includes(keys[2]));
      if (!read) return [];
      return (
        `${describePosition(positionOf(step.path))}: ${excerptOf(step.path)} changes the environment in a task, but a flow ` +
        `reads \`process.env.${read.demand[1]}\` (${describePosition(positionOf(read.at))}) as it was when its run started. ` +
        'Return the value from the task.'
      );
    });
}

/** Flows and tasks run in different places and share no memory. Finds the code that relies on shared memory. */
export function checkSides(selection: Selection): { refusals: Refusal[]; warnings: string[] } {
  const writes = writesInFlows(selection, writesIn);
  const node = traceNode(selection);
  const inNode = writesIn(node);
  const { outside, recorded } = selection.reach;
  const usesLibrary = recorded.size > 0 || outside.some(({ dependency }) => dependency.kind === 'library');
  return {
    refusals: [...checkWritesInNode(inNode, selection), ...checkWritesInFlows(writes, node)],
    warnings: [
      ...warnOfOwnCopies([...writes, ...(usesLibrary ? writesInFlows(selection, likelyWritesIn) : [])]),
      ...(usesLibrary ? warnOfLikelyWrites(node, selection) : []),
      ...warnOfChangedVariables(selection, inNode),
    ],
  };
}
