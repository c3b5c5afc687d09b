import type { Inputs } from '../bundle/inputs.js';
import { checkLibraries } from './check-libraries.js';
import { checkReach } from './check-reach.js';
import { checkSides } from './check-sides.js';
import { emit } from './emit.js';
import { loadModules } from './module-graph.js';
import { splitError } from './refusal.js';
import { registersClass, Selection, traceLoading } from './selection.js';
import type { SourceModule } from './source-module.js';

export interface Split {
  modules: Map<string, SourceModule>;
  /** The sandbox's version of each module, by file. */
  sources: Map<string, string>;
}

/** A flow may call the methods of a task's result without naming its class, so every class that can come, comes. */
async function keepRegisteredClasses(selection: Selection, inputs: Inputs): Promise<void> {
  for (const step of selection.loaded.flatMap(({ trace }) => trace.steps).filter(registersClass)) {
    const trial = new Selection(selection.loaded).keepStep(step).settle();
    const isSafe = checkReach(trial).length === 0 && (await checkLibraries(trial.reach, inputs)).length === 0;
    if (isSafe) selection.keepStep(step).settle();
  }
}

/** Reduces the modules of `entries` to what their flows need in the sandbox, or throws a `SplitError`. */
export async function split(entries: readonly string[], inputs: Inputs): Promise<Split> {
  const modules = await loadModules(entries, inputs);
  const selection = new Selection(traceLoading(modules.values())).keepFlows();
  await keepRegisteredClasses(selection, inputs);
  const refusals = [
    ...checkSides(selection),
    ...checkReach(selection),
    ...(await checkLibraries(selection.reach, inputs)),
  ];
  if (refusals.length > 0) throw splitError(refusals);
  return { modules, sources: emit(modules.values(), selection) };
}
