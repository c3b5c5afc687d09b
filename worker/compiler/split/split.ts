import type { Wanted } from '../../../src/core/runs/recorded.js';
import type { BuildInputs } from '../bundle/inputs.js';
import { checkDefinitions } from './check-definitions.js';
import { checkLibraries, refusedLibraries } from './check-libraries.js';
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
}

export async function readProgram(entries: readonly string[], inputs: BuildInputs): Promise<Program> {
  const modules = await loadModules(entries, inputs);
  const loading = new Loading(modules.values());
  return { modules, loading, flows: flowSitesIn(loading.loaded) };
}

function keepWorkflows(selection: Selection, modules: Iterable<SourceModule>): Selection {
  for (const module of modules) selection.keepWhole(module);
  return selection.settle();
}

function splitBy({ modules }: Program, selection: Selection, plain = new Set<SourceModule>()): Omit<Split, 'warnings'> {
  const { wanted, edits } = configReadsOf(selection.reach, [...modules.values()], plain);
  const sources = emit(modules.values(), selection, edits);
  for (const { file, source } of plain) sources.set(file, source);
  return { modules, sources, config: wanted };
}

interface Attempt {
  /** With any refusal, it is fit only for a trial load. */
  split: Split;
  refusals: Refusal[];
  /** The files of the libraries that are refused. */
  refusedLibraries: string[];
}

/** Reduces the modules to what the program's `flows` need in the sandbox, with all the reasons why that cannot run. */
export async function trySplit(program: Program, inputs: BuildInputs): Promise<Attempt> {
  const { loading, flows } = program;
  const select = (recorded: Reach['recorded']) => new Selection(loading, { recorded }).keepFlows(flows);
  const selection = await selectWithConfig(select, inputs);
  await keepRegisteredClasses(selection, inputs);
  const sides = checkSides(selection);
  const refusals = [
    ...checkDefinitions(selection),
    ...sides.refusals,
    ...checkReach(selection),
    ...(await checkLibraries(selection.reach, inputs)),
  ];
  return {
    split: { ...splitBy(program, selection), warnings: sides.warnings },
    refusals,
    refusedLibraries: await refusedLibraries(selection.reach, inputs),
  };
}

/**
 * Splits the program's `flows`, which have been checked, together with ordinary Temporal workflow code. That keeps all
 * its exports, and is the SDK's to check.
 */
export async function splitWithWorkflows(
  program: Program,
  workflowFiles: readonly string[],
  inputs: BuildInputs,
): Promise<Split> {
  const { modules, loading, flows } = program;
  const roots = workflowFiles.map((file) => modules.get(file)!);
  const plain = plainModules(roots);
  const refused = new Set(flowSitesIn(loading.loaded).map(({ step }) => step.path.node));
  for (const { step } of flows) refused.delete(step.path.node);
  const select = (recorded: Reach['recorded']) =>
    keepWorkflows(new Selection(loading, { recorded, refused }).keepFlows(flows), new Set([...roots, ...plain]));
  const selection = await selectWithConfig(select, inputs, plain);
  await keepRegisteredClasses(selection, inputs);
  return { ...splitBy(program, selection, plain), warnings: [] };
}

/** Splits all the flows of `entries`, or throws a `SplitError`. */
export async function split(entries: readonly string[], inputs: BuildInputs): Promise<Split> {
  const attempt = await trySplit(await readProgram(entries, inputs), inputs);
  if (attempt.refusals.length > 0) throw splitError(attempt.refusals);
  return attempt.split;
}
