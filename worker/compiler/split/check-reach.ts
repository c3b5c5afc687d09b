import { kindOfDefinition, startedBy } from './definitions.js';
import { EVALUATED, isMark } from './demand.js';
import { asksForAllVariables } from './environment.js';
import { chainTo, excerptOf, positionOf, refusalAt } from './explain.js';
import type { Reach } from './reach.js';
import type { Refusal } from './refusal.js';
import { replacementFor } from './replacements.js';
import { isMissingGlobal } from './sandbox-globals.js';
import type { Selection } from './selection.js';
import { unitOf } from './source-module.js';
import { GLOBAL_STAND_INS, lackedBy, partFromTemporal, standInForModule, withinModule } from './stand-ins.js';
import { argumentsOf, calleeOf, child, isAwait, isCall, isMember, keyOf, type SyntaxPath } from './syntax.js';
import { globalNameOf } from './values.js';
import type { Write } from './writes.js';

const INTO_A_TASK = 'Move this into a task and call the task from the flow.';

interface NodeUse {
  at: SyntaxPath;
  problem: string;
  fix: string;
  global?: string;
}

function* usesOfModules({ outside }: Reach): Generator<NodeUse> {
  for (const { dependency, demand, at } of outside) {
    const { id, kind } = dependency;
    const standIn = standInForModule(id) ?? partFromTemporal(id);
    if (kind !== 'node' && !standIn) continue;
    const lacked = standIn && lackedBy(standIn, withinModule(demand));
    if (standIn && !lacked) continue;
    const fix =
      demand.at(-1) === 'name'
        ? "Give the task a name of its own: task('name', fn)."
        : (replacementFor(`${id}.${lacked}`) ?? replacementFor(id));
    const shown = lacked ? `${lacked} of ${id}` : id;
    yield { at, problem: `A flow reaches ${shown}, which exists only in Node.`, fix: fix ?? INTO_A_TASK };
  }
}

function* usesOfGlobals({ uses, environment }: Reach): Generator<NodeUse> {
  const globals = uses.get('global') ?? [];
  for (const { demand, at } of globals) {
    const [name = '', member] = demand;
    const standIn = GLOBAL_STAND_INS.get(name);
    if (!(standIn ? lackedBy(standIn, demand.slice(1)) : isMissingGlobal(name))) continue;
    if (member === EVALUATED && globals.some((other) => other.at === at && other.demand !== demand)) continue;
    const shown = member === undefined || isMark(member) ? name : `${name}.${member}`;
    const fix = replacementFor(shown) ?? replacementFor(name) ?? INTO_A_TASK;
    yield { at, global: name, problem: `A flow reaches ${shown}, which the sandbox does not have.`, fix };
  }
  for (const { at } of environment.filter(({ demand }) => asksForAllVariables(demand))) {
    yield {
      at,
      problem: 'A flow reaches all of process.env, but only the variables that it names are recorded with a run.',
      fix: 'Write process.env.NAME, or work out plain data from it in a module-level constant.',
    };
  }
}

/** Where the kept code needs Node, leaving libraries aside. A relative `path.resolve` needs its working folder. */
export function usesOfNode(reach: Reach): SyntaxPath[] {
  const resolving = reach.outside.filter(
    ({ dependency, demand }) =>
      /^(node:)?path\b/.test(dependency.id) && /^(resolve|relative)$/.test(withinModule(demand)[0] ?? ''),
  );
  const metas = [...reach.kept.values()].map(({ path }) => path).filter(isImportMeta);
  return [...[...usesOfModules(reach), ...usesOfGlobals(reach), ...resolving].map(({ at }) => at), ...metas];
}

export const isImportMeta = (path: SyntaxPath): boolean => path.isMetaProperty() && path.node.meta.name === 'import';

function* checkOutside({ reach, keptWrites }: Selection): Generator<Refusal> {
  const makesGlobal = ({ place }: Write) => place.owner === 'global' && place.keys.length === 1;
  const madeAtLoad = [...keptWrites].filter(makesGlobal).map(({ place }) => place.keys[0]);
  for (const { dependency, at } of reach.outside.filter((use) => use.dependency.kind === 'missing')) {
    const problem = `A flow needs "${dependency.id}", which cannot be found.`;
    yield refusalAt(at, reach, problem, 'Install it, or correct the import.');
  }
  for (const { at, problem, fix, global } of [...usesOfModules(reach), ...usesOfGlobals(reach)]) {
    if (global === undefined || !madeAtLoad.includes(global)) yield refusalAt(at, reach, problem, fix);
  }
}

function problemWith(path: SyntaxPath): [problem: string, fix: string] | undefined {
  if (isImportMeta(path)) {
    return ['A flow reaches import.meta, which the sandbox does not have.', INTO_A_TASK];
  }
  if (path.isImport())
    return ['A flow reaches a dynamic import().', 'Import the module at the top of the file, or in a task.'];
  if (isAwait(path) && !path.getFunctionParent()) {
    return [
      `A flow depends on the top-level ${excerptOf(path)}.`,
      'Await it in a task, and call the task from the flow.',
    ];
  }
  if (isMember(path) && keyOf(path) === 'fn' && kindOfDefinition(child(path, 'object')) === 'task') {
    const fix = 'Call the task itself, or move the shared code into a plain function.';
    return [`A flow uses ${excerptOf(path)}, but a task's body runs only in Node.`, fix];
  }
  return undefined;
}

export const unsteady = (what: string): Pick<Refusal, 'problem' | 'fix'> => ({
  problem: `A flow depends on ${what} at module level, which would differ in every run and from what tasks see.`,
  fix: 'Move it inside the flow or a task, or pass the value as a parameter.',
});

export function isUnsteady(path: SyntaxPath): boolean {
  const name = isCall(path) || path.isNewExpression() ? globalNameOf(calleeOf(path)) : undefined;
  if (name === 'Date') return isCall(path) || argumentsOf(path).length === 0;
  return /^(Date\.now|Math\.random|performance\.now|crypto\.\w+|setTimeout|setInterval)$/.test(name ?? '');
}

/** For a statement that runs a flow, and is needed only for what it sets up: a refusal at each such change. */
function* checkSetUp(unit: SyntaxPath, started: string, { keptWrites }: Selection): Generator<Refusal> {
  for (const { step } of keptWrites) {
    if (unitOf(step.via[0] ?? step.path).node !== unit.node) continue;
    yield {
      at: positionOf(step.path),
      chain: step.via.map(positionOf),
      problem: `${excerptOf(step.path)} changes something that a flow reads, but it is part of ${excerptOf(unit)}, which also runs a ${started}. No run can repeat that statement, so none would see the change.`,
      fix: 'Move the change to the top level of the module, as a statement of its own, or pass the value to the flow as a parameter.',
    };
  }
}

/** Each run loads the module afresh, so what its top level does must come out the same each time. */
function* checkLoading(selection: Selection): Generator<Refusal> {
  const { loaded, reach } = selection;
  for (const { path, via, isCertain } of loaded.flatMap(({ trace }) => trace.steps)) {
    if (!isCertain || !reach.has(path) || !via.every(reach.has)) continue;
    const started = startedBy(path);
    if (!started && !isUnsteady(path)) continue;
    const anchor = via[0] ?? path;
    const refusal = { at: positionOf(path), chain: [...chainTo(anchor, reach), ...via.map(positionOf)] };
    if (started && reach.keptForChanging.has(unitOf(anchor).node)) {
      yield* checkSetUp(unitOf(anchor), started, selection);
    } else if (started) {
      const problem = `The flows need the statement ${excerptOf(unitOf(anchor))}, which also runs a ${started}.`;
      yield { ...refusal, problem, fix: 'Define flows at module level, and give them results as parameters.' };
    } else {
      yield { ...refusal, ...unsteady(excerptOf(path)) };
    }
  }
}

/** What the kept code does that the sandbox cannot do, or would do differently. */
export function checkReach(selection: Selection): Refusal[] {
  const { reach } = selection;
  const unsupported = [...reach.kept.values()].flatMap(({ path }) => {
    const found = problemWith(path);
    return found ? [refusalAt(path, reach, ...found)] : [];
  });
  return [...checkOutside(selection), ...unsupported, ...checkLoading(selection)];
}
