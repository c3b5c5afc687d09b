import type { BuildInputs } from '../bundle/inputs.js';
import { checkDefinitions } from './check-definitions.js';
import { checkLibraries } from './check-libraries.js';
import { checkReach } from './check-reach.js';
import { checkSides } from './check-sides.js';
import { emit } from './emit.js';
import { loadModules } from './module-graph.js';
import { splitError } from './refusal.js';
import { registersClass, Selection, traceLoading } from './selection.js';
import { isOnlyForTypes, type SourceModule, specifierOf } from './source-module.js';
import { findAll } from './syntax.js';

export interface Split {
  modules: Map<string, SourceModule>;
  /** The sandbox's version of each module, by file. */
  sources: Map<string, string>;
}

/** Keeps each registered class that works in the sandbox: a flow may call a result's methods without naming its class. */
async function keepRegisteredClasses(selection: Selection, inputs: BuildInputs): Promise<void> {
  for (const step of selection.loaded.flatMap(({ trace }) => trace.steps).filter(registersClass)) {
    const trial = new Selection(selection.loaded).keepStep(step).settle();
    const isSafe = checkReach(trial).length === 0 && (await checkLibraries(trial.reach, inputs)).length === 0;
    if (isSafe) selection.keepStep(step).settle();
  }
}

/** The modules of the user's own Temporal workflows, up to where they use Tenuto. These are not split. */
function plainModules(roots: SourceModule[]): Set<SourceModule> {
  const usesTenuto = ({ dependencies }: SourceModule) =>
    [...dependencies.values()].some(({ kind }) => kind === 'tenuto');
  const plain = new Set(roots.filter((module) => !usesTenuto(module)));
  for (const { program, dependencies } of plain) {
    for (const site of findAll(program, (part) => specifierOf(part) !== undefined && !isOnlyForTypes(part))) {
      const dependency = dependencies.get(specifierOf(site)!);
      if (dependency?.kind === 'source' && !usesTenuto(dependency.module)) plain.add(dependency.module);
    }
  }
  return plain;
}

/**
 * Reduces the modules of `entries` to what their flows need in the sandbox, or throws a `SplitError`.
 * `workflowFiles` are ordinary Temporal workflow code, which keeps all its exports and is the SDK's to check.
 */
export async function split(
  entries: readonly string[],
  inputs: BuildInputs,
  workflowFiles: readonly string[] = [],
): Promise<Split> {
  const modules = await loadModules([...entries, ...workflowFiles], inputs);
  const selection = new Selection(traceLoading(modules.values())).keepFlows();
  const misplaced = checkDefinitions(selection);
  if (misplaced.length > 0) throw splitError(misplaced);
  await keepRegisteredClasses(selection, inputs);
  const refusals = [
    ...checkSides(selection),
    ...checkReach(selection),
    ...(await checkLibraries(selection.reach, inputs)),
  ];
  if (refusals.length > 0) throw splitError(refusals);
  const roots = workflowFiles.map((file) => modules.get(file)!);
  const plain = plainModules(roots);
  for (const module of new Set([...roots, ...plain])) selection.keepWhole(module);
  const sources = emit(modules.values(), selection.settle());
  for (const { file, source } of plain) sources.set(file, source);
  return { modules, sources };
}
