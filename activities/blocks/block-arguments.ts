import { referencesIn } from '../../src/features/blocks/references.js';
import type { ActiveTask } from '../task/active-task.js';
import { withYieldedValues } from '../task/generators.js';

/** Calls a task's function. References to blocks, which come from a deployment's parameters, become their values. */
export function callTaskFunction(run: ActiveTask): unknown {
  const body = run.setup.definition.replacement ?? run.setup.definition.fn!;
  const fn = (...args: unknown[]): unknown => withYieldedValues(body(...args), run);
  if (!run.context.flowRun || referencesIn(run.args).size === 0) return fn(...run.args);
  return import('./call-with-blocks.js').then(({ callWithBlocks }) => callWithBlocks(fn, run));
}
