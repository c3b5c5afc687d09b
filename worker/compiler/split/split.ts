import type { BuildInputs } from '../bundle/inputs.js';
import { checkDefinitions } from './check-definitions.js';
import { checkLibraries } from './check-libraries.js';
import { checkReach } from './check-reach.js';
import { checkSides } from './check-sides.js';
import { emit } from './emit.js';
import { loadModules } from './module-graph.js';
import { type Refusal, splitError } from './refusal.js';
import { type FlowSite, flowSitesIn, Loading, registersClass, Selection } from './selection.js';
import { importSitesIn, isOnlyForTypes, type SourceModule, specifierOf } from './source-module.js';

export interface Split {
  modules: Map<string, SourceModule>;
  /** The sandbox's version of each module, by file. */
  sources: Map<string, string>;
  /** Where the code runs, but means something else than it would in Node. */
  warnings: string[];
}

/** Keeps each registered class that works in the sandbox: a flow may call a result's methods without naming its class. */
async function keepRegisteredClasses(selection: Selection, inputs: BuildInputs): Promise<void> {
  for (const step of selection.loaded.flatMap(({ trace }) => trace.steps).filter(registersClass)) {
    const trial = new Selection(selection.loading).keepStep(step).settle();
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
    for (const site of importSitesIn(program).filter((each) => !isOnlyForTypes(each))) {
      const dependency = dependencies.get(specifierOf(site)!);
      if (dependency?.kind === 'source' && !usesTenuto(dependency.module)) plain.add(dependency.module);
    }
  }
  return plain;
}

/** The modules of some flow files, with what each statement does at load. */
export interface Program {
  modules: Map<string, SourceModule>;
  loading: Loading;
  flows: FlowSite[];
  /** Ordinary Temporal workflow code, which keeps all its exports and is the SDK's to check. */
  workflowFiles: readonly string[];
}

export async function readProgram(
  entries: readonly string[],
  inputs: BuildInputs,
  workflowFiles: readonly string[] = [],
): Promise<Program> {
  const modules = await loadModules([...entries, ...workflowFiles], inputs);
  const loading = new Loading(modules.values());
  return { modules, loading, flows: flowSitesIn(loading.loaded), workflowFiles };
}

/** Reduces the modules to what the program's `flows` need in the sandbox, or gives all the reasons why it cannot. */
export async function trySplit(
  { modules, loading, flows, workflowFiles }: Program,
  inputs: BuildInputs,
): Promise<Split | Refusal[]> {
  const selection = new Selection(loading).keepFlows(flows);
  await keepRegisteredClasses(selection, inputs);
  const sides = checkSides(selection);
  const refusals = [
    ...checkDefinitions(selection),
    ...sides.refusals,
    ...checkReach(selection),
    ...(await checkLibraries(selection.reach, inputs)),
  ];
  if (refusals.length > 0) return refusals;
  const roots = workflowFiles.map((file) => modules.get(file)!);
  const plain = plainModules(roots);
  for (const module of new Set([...roots, ...plain])) selection.keepWhole(module);
  const sources = emit(modules.values(), selection.settle());
  for (const { file, source } of plain) sources.set(file, source);
  return { modules, sources, warnings: sides.warnings };
}

/** Splits all the flows of `entries`, or throws a `SplitError`. */
export async function split(
  entries: readonly string[],
  inputs: BuildInputs,
  workflowFiles: readonly string[] = [],
): Promise<Split> {
  const result = await trySplit(await readProgram(entries, inputs, workflowFiles), inputs);
  if (Array.isArray(result)) throw splitError(result);
  return result;
}
