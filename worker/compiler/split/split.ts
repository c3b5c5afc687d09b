import type { Wanted } from '../../../src/core/runs/recorded.js';
import type { BuildInputs } from '../bundle/inputs.js';
import { checkDefinitions } from './check-definitions.js';
import { checkLibraries } from './check-libraries.js';
import { checkReach } from './check-reach.js';
import { checkSides } from './check-sides.js';
import { configReadsOf, selectWithConfig } from './choose-config.js';
import { emit } from './emit.js';
import { loadModules } from './module-graph.js';
import type { Reach } from './reach.js';
import { type Refusal, splitError } from './refusal.js';
import { type FlowSite, flowSitesIn, Loading, registersClass, Selection } from './selection.js';
import { importSitesIn, isOnlyForTypes, type SourceModule, specifierOf } from './source-module.js';

export interface Split {
  modules: Map<string, SourceModule>;
  /** The sandbox's version of each module, by file. */
  sources: Map<string, string>;
  /** The configuration that those read from the run's record. */
  config: Record<string, Wanted>;
  /** Where the code runs, but means something else than it would in Node. */
  warnings: string[];
}

/** Keeps each registered class that works in the sandbox: a flow may call a result's methods without naming its class. */
async function keepRegisteredClasses(selection: Selection, inputs: BuildInputs): Promise<void> {
  for (const step of selection.loaded.flatMap(({ trace }) => trace.steps).filter(registersClass)) {
    const trial = new Selection(selection.loading, { recorded: selection.reach.recorded }).keepStep(step).settle();
    const isSafe = checkReach(trial).length === 0 && (await checkLibraries(trial.reach, inputs)).length === 0;
    if (isSafe) selection.keepStep(step).settle();
  }
}

/** The modules of the user's own Temporal workflows, up to where they use Tenuto or count on `process.env`. These are not split. */
function plainModules(roots: SourceModule[]): Set<SourceModule> {
  const needsSplit = ({ dependencies, source }: SourceModule) =>
    [...dependencies.values()].some(({ kind }) => kind === 'tenuto') ||
    (source.includes('process.env') && !source.includes('typeof process'));
  const plain = new Set(roots.filter((module) => !needsSplit(module)));
  for (const { program, dependencies } of plain) {
    for (const site of importSitesIn(program).filter((each) => !isOnlyForTypes(each))) {
      const dependency = dependencies.get(specifierOf(site)!);
      if (dependency?.kind === 'source' && !needsSplit(dependency.module)) plain.add(dependency.module);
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
  const selectFlows = (recorded: Reach['recorded']) => new Selection(loading, { recorded }).keepFlows(flows);
  let selection = await selectWithConfig(selectFlows, inputs);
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
  const selectAll = (recorded: Reach['recorded']) =>
    [...new Set([...roots, ...plain])].reduce((each, module) => each.keepWhole(module), selectFlows(recorded)).settle();
  if (roots.length > 0) {
    selection = await selectWithConfig(selectAll, inputs, plain);
    await keepRegisteredClasses(selection, inputs);
  }
  const { wanted, edits } = configReadsOf(selection.reach, [...modules.values()], plain);
  const sources = emit(modules.values(), selection, edits);
  for (const { file, source } of plain) sources.set(file, source);
  return { modules, sources, config: wanted, warnings: sides.warnings };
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
